// The types of a snapshot's nodes and edges, for the code that reads one and the code that writes an excerpt.

/** Snapshot columns hold indexes into these lists, whatever the file's order. An unknown type reads as `hidden`. */
export const NODE_TYPES = [
  'hidden',
  'array',
  'string',
  'object',
  'code',
  'closure',
  'regexp',
  'number',
  'native',
  'synthetic',
  'concatenated string',
  'sliced string',
  'symbol',
  'bigint',
  'object shape',
  'wasm object',
] as const;
export const EDGE_TYPES = ['hidden', 'element', 'context', 'property', 'internal', 'shortcut', 'weak'] as const;

export type NodeType = (typeof NODE_TYPES)[number];
export type EdgeType = (typeof EDGE_TYPES)[number];
