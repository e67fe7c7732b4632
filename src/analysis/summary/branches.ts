import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { isValue, rolesOf } from '../holders/node-roles.js';
import type { ClassTable } from './class-table.js';

/**
 * A node of the dominator tree as simplified for a reader. V8's tables and contexts are left out, a large object gets
 * its own branch, and the small objects under it are merged by class.
 */
export interface Branch {
  /** `many` are siblings of one class. A `chain` is a list, a tree or a rope, from its head on. */
  kind: 'one' | 'many' | 'chain';
  classId: number;
  count: number;
  bytes: number;
  /** The first member. */
  node: NodeIndex;
  /** Evenly spaced members. Only a `many` branch directly under the root has them. */
  samples?: NodeIndex[];
  children: Branch[];
}

interface OpenBranch extends Branch {
  byClass?: Map<number, OpenBranch>;
  /** How many more levels may be opened below. */
  levels: number;
}

/** An object with this share of the heap gets its own branch, which allows at most 200 of them on a level. */
const ALONE_SHARE = 0.005;
const LEVELS = 40;
/** A branch keeps between 16 and 32 samples. */
const SAMPLE_BITS = 5;
/** Below merged objects each level multiplies the branches by the number of classes, and tells less. */
const MERGED_LEVELS = 3;
/** Nested arrays and maps repeat a shape three or four times. One that comes this often is a recursive structure. */
const CHAIN_REPEATS = 6;
/** Enough steps for `CHAIN_REPEATS` links that each consist of a closure, its context, an object and its store. */
const CHAIN_STEPS = 48;

export function buildBranches(graph: HeapGraph, table: ClassTable): Branch {
  const { order, ends, retainedSizes } = graph.dominatorTree();
  const roles = rolesOf(graph);
  const aloneBytes = retainedSizes[0] * ALONE_SHARE;
  const isChain = chainTest(graph, table);
  const root: OpenBranch = {
    kind: 'one',
    classId: 0,
    count: 1,
    bytes: retainedSizes[0],
    node: 0,
    children: [],
    levels: LEVELS,
  };
  const add = (parent: OpenBranch, kind: Branch['kind'], node: NodeIndex): OpenBranch => {
    const levels = Math.min(parent.levels - 1, kind === 'one' ? LEVELS : MERGED_LEVELS);
    const branch = { kind, classId: table.ofNode[node], count: 0, bytes: 0, node, children: [], levels };
    parent.children.push(branch);
    return branch;
  };

  const open = [root];
  const openUntil = [order.length];
  let depth = 0;
  for (let position = 1; position < order.length; position++) {
    const node = order[position];
    const classId = table.ofNode[node];
    if (classId === 0 || !isValue(roles[node])) continue;
    while (position >= openUntil[depth]) depth--;
    const parent = open[depth];
    if (parent.kind === 'chain' && classId === parent.classId) {
      parent.count++;
      continue;
    }
    const bytes = retainedSizes[node];
    let branch: OpenBranch | undefined;
    if (parent.kind === 'one' && bytes >= aloneBytes) branch = add(parent, isChain(position) ? 'chain' : 'one', node);
    else {
      parent.byClass ??= new Map();
      branch = parent.byClass.get(classId);
      if (!branch) {
        branch = add(parent, 'many', node);
        parent.byClass.set(classId, branch);
      }
      if (parent === root) sample(branch, node);
    }
    branch.count++;
    branch.bytes += bytes;
    if (branch.levels === 0) position = ends[position] - 1;
    else if (ends[position] > position + 1) {
      open[++depth] = branch;
      openUntil[depth] = ends[position];
    }
  }
  return root;
}

function sample(branch: Branch, member: NodeIndex): void {
  const stride = 1 << (32 - Math.clz32(branch.count >>> SAMPLE_BITS));
  if ((branch.count & (stride - 1)) !== 0) return;
  // When the stride doubles, every other sample is dropped.
  const samples = branch.samples ?? [];
  branch.samples = samples.length === 1 << SAMPLE_BITS ? samples.filter((_, at) => at % 2 === 0) : samples;
  branch.samples.push(member);
}

/** Returns a test of whether a node heads a recursive structure: its shape recurs along the heaviest path down. */
function chainTest(graph: HeapGraph, table: ClassTable): (position: number) => boolean {
  const { order, ends, retainedSizes } = graph.dominatorTree();
  const known = new Map<number, number>();
  const heaviestChild = (parent: number): number => {
    let best = known.get(parent) ?? parent + 1;
    if (known.has(parent)) return best;
    for (let child = best; child < ends[parent]; child = ends[child]) {
      if (retainedSizes[order[child]] > retainedSizes[order[best]]) best = child;
    }
    known.set(parent, best);
    return best;
  };
  // A string's hidden class only shows its encoding. An object's `map` edge comes after all its properties.
  const shape = (node: NodeIndex): NodeIndex | undefined => {
    if (graph.type(node) === 'closure') return graph.child(node, 'shared');
    for (let edge = graph.endEdge(node) - 1; edge >= graph.firstEdge(node) && graph.type(node) === 'object'; edge--) {
      if (graph.edgeType(edge) === 'internal' && graph.edgeName(edge) === 'map') return graph.edgeTarget(edge);
    }
    return undefined;
  };
  return (head) => {
    let repeats = 1;
    for (let step = 0, at = head; step < CHAIN_STEPS && ends[at] > at + 1 && repeats < CHAIN_REPEATS; step++) {
      at = heaviestChild(at);
      if (table.ofNode[order[at]] === table.ofNode[order[head]] && shape(order[at]) === shape(order[head])) repeats++;
    }
    return repeats === CHAIN_REPEATS;
  };
}
