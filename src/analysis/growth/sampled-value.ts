import type { NodeIndex } from '../../graph/heap-graph.js';
import { isValue, Role, rolesOf } from '../holders/node-roles.js';
import type { Signatures } from '../holders/signatures.js';
import type { Suspect } from './suspects.js';

/**
 * Finds the string, array or table that grew in place: the one value whose own samples make up most of the heap's gain.
 * A value that is merely recreated has samples too, so one snapshot cannot choose among several candidates.
 */
export function findSampledValue(
  signatures: Signatures,
  weights: ReadonlyMap<NodeIndex, number>,
  grownBytes: number,
): Suspect | undefined {
  const { tree } = signatures;
  const roles = rolesOf(tree.graph);
  const order = tree.order.subarray(1, tree.engineHeldFrom);
  const values = new Uint32Array(tree.graph.nodeCount);
  for (const node of order) {
    const parent = tree.parent(node);
    values[node] = isValue(roles[node]) && roles[parent] !== Role.primitive ? node : values[parent];
  }
  const totals = new Map<NodeIndex, number>();
  for (const [node, bytes] of weights) totals.set(values[node], (totals.get(values[node]) ?? 0) + bytes);
  const heavy = [...totals].filter(([, bytes]) => bytes >= grownBytes / 2);
  if (heavy.length !== 1 || heavy[0][0] === 0) return undefined;
  const [[value, total]] = heavy;
  // A table that has grown was reallocated, so all of it is new and its samples can exceed the growth.
  const bytes = [0, Math.min(total, grownBytes)];
  return {
    keys: [signatures.text(signatures.of(value))],
    basis: 'bytes',
    amounts: bytes,
    bytes,
    members: Array.from(order.filter((node) => values[node] === value)),
    resources: [],
  };
}
