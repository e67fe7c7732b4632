import { formatCount } from '../portable/quantities.js';
import { EDGE_TYPES, NODE_TYPES } from '../runtime/excerpt/snapshot-types.js';
import { corrupt, notASnapshot, ofAnotherRuntime, tooLarge } from './snapshot-errors.js';

export { EDGE_TYPES, type EdgeType, NODE_TYPES, type NodeType } from '../runtime/excerpt/snapshot-types.js';

/** Edges with a lower type code than this have an index, and the others have a name. */
export const FIRST_NAMED_EDGE = EDGE_TYPES.indexOf('context');

/** Nodes and edges are numbered with 32-bit signed integers. */
export const MAX_COUNT = 2_000_000_000;

/** The `snapshot` member of the file. Field order differs between versions of V8, so nothing assumes one. */
export interface Header {
  nodeCount: number;
  edgeCount: number;
  nodeFields: string[];
  edgeFields: string[];
  locationFields: string[];
  traceFunctionFields: string[];
  traceNodeFields: string[];
  /** Maps the file's type numbers to positions in `NODE_TYPES`. */
  nodeTypeCodes: Uint8Array;
  edgeTypeCodes: Uint8Array;
}

/** V8 has never used more than 8 fields. The limit ensures that a batch of numbers always holds many rows. */
const MAX_FIELDS = 64;

const member = (value: unknown, key: string | number): unknown => (value as Record<string, unknown> | null)?.[key];

const isNames = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

export function parseHeader(snapshot: unknown): Header {
  const meta = member(snapshot, 'meta');
  if (!isNames(member(meta, 'node_fields'))) throw notASnapshot('it has no snapshot.meta.node_fields');

  const fields = (key: string, required: string[], optional = false): string[] => {
    const names = member(meta, key) ?? (optional ? required : undefined);
    if (!isNames(names) || names.length > MAX_FIELDS) throw corrupt(`meta.${key} is not a list of field names`);
    const missing = required.find((name) => !names.includes(name));
    if (missing) throw corrupt(`meta.${key} lacks "${missing}"`);
    return names;
  };
  const typeCodes = (key: string, rowFields: string[], known: readonly string[]): Uint8Array => {
    const names = member(member(meta, key), rowFields.indexOf('type'));
    if (!isNames(names)) throw corrupt(`meta.${key} does not list the types`);
    if (names.some((name) => /^jl_\w+_t$/.test(name))) throw ofAnotherRuntime('Julia');
    // Old versions of V8 used types that they left out of this list. V8 only ever adds types at the end.
    const all = names.every((name, at) => name === known[at]) ? known : names;
    return Uint8Array.from(all, (name) => Math.max(0, known.indexOf(name)));
  };
  const count = (key: string): number => {
    const value = member(snapshot, key);
    if (typeof value !== 'number' || !Number.isInteger(value) || value < 0) throw corrupt(`${key} is not a count`);
    if (value > MAX_COUNT) {
      throw tooLarge(`its ${key} is ${formatCount(value)}, and the limit is ${formatCount(MAX_COUNT)}`);
    }
    return value;
  };

  const nodeFields = fields('node_fields', ['type', 'name', 'id', 'self_size', 'edge_count']);
  const edgeFields = fields('edge_fields', ['type', 'name_or_index', 'to_node']);
  return {
    nodeCount: count('node_count'),
    edgeCount: count('edge_count'),
    nodeFields,
    edgeFields,
    locationFields: fields('location_fields', ['object_index', 'script_id', 'line', 'column'], true),
    traceFunctionFields: fields('trace_function_info_fields', [], true),
    traceNodeFields: fields('trace_node_fields', [], true),
    nodeTypeCodes: typeCodes('node_types', nodeFields, NODE_TYPES),
    edgeTypeCodes: typeCodes('edge_types', edgeFields, EDGE_TYPES),
  };
}
