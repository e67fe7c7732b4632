import { EDGE_TYPES, NODE_TYPES } from '../snapshot/header.js';
import type { Snapshot } from '../snapshot/parse-snapshot.js';
import type { NodeId, NodeIndex } from './indexes.js';

export interface WeakMapPair {
  keyId: NodeId;
  valueId: NodeId;
  tableId: NodeId;
}

/** Edges with a lower type code than this retain their target. */
export const WEAK_EDGE = EDGE_TYPES.indexOf('weak');
/** Replaces `internal` on the edge from a WeakMap's table to a value. */
const TABLE_EDGE = EDGE_TYPES.length;

const INTERNAL_EDGE = EDGE_TYPES.indexOf('internal');
const PAIR = /^(?:\d+ \/ )?part of key \(.*? @(\d+)\) -> value \(.* @(\d+)\) pair in WeakMap \(table @(\d+)\)$/s;
/** When key and value have long names the text overflows V8's buffer, and it writes its format string or cuts it. */
const ANY_PAIR = /^(?:\d+ \/ )?part of key /;
/** The shortest name is about as long as `1 / part of key ( @1) -> value ( @3) pair in WeakMap (table @5)`. */
const SHORTEST_PAIR_BYTES = 50;
const TABLE_TYPES = new Set((['array', 'hidden', 'native'] as const).map((type) => NODE_TYPES.indexOf(type)));

export function parsePair(edgeName: string): WeakMapPair | undefined {
  const match = PAIR.exec(edgeName);
  return match ? { keyId: Number(match[1]), valueId: Number(match[2]), tableId: Number(match[3]) } : undefined;
}

/**
 * V8 writes a WeakMap entry as two edges to the value, one from the key and one from the table. The value lives only
 * while both do, which a dominator tree cannot express. As in DevTools, the key's edge counts and the table's does not.
 * Returns the tables by id.
 */
export function markTableEdges({ header, nodes, edges, strings }: Snapshot): Map<NodeId, NodeIndex> {
  const tables = new Map<NodeId, NodeIndex>();
  const { types, names } = edges;
  const { firstEdges } = nodes;
  const mayBeTable = Uint8Array.from(NODE_TYPES, (_, code) => Number(TABLE_TYPES.has(code)));
  for (let node = 0; node < header.nodeCount; node++) {
    if (mayBeTable[nodes.types[node]] === 0) continue;
    // A table's edges are all of one kind, so the first pair decides for the rest.
    let isTable = false;
    for (let edge = firstEdges[node], end = firstEdges[node + 1]; edge < end; edge++) {
      if (types[edge] !== INTERNAL_EDGE) continue;
      const name = names[edge];
      if (strings.offsets[name + 1] - strings.offsets[name] < SHORTEST_PAIR_BYTES) continue;
      if (!isTable) {
        const text = strings.decode(name);
        if (!ANY_PAIR.test(text)) continue;
        // A DOM node is `native` too, and may be a key.
        const tableId = parsePair(text)?.tableId;
        isTable = tableId === undefined ? NODE_TYPES[nodes.types[node]] !== 'native' : tableId === nodes.ids[node];
      }
      if (isTable) types[edge] = TABLE_EDGE;
    }
    if (isTable) tables.set(nodes.ids[node], node);
  }
  return tables;
}
