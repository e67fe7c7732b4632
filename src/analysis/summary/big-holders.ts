import type { NodeIndex } from '../../graph/heap-graph.js';
import { groupBy } from '../../portable/group-by.js';
import type { BigHolder, HeapTree } from '../../result/heap-report.js';
import type { HolderPaths } from '../holders/holder-paths.js';
import { isValue, rolesOf } from '../holders/node-roles.js';
import { shownProperty } from '../holders/run-time-names.js';
import type { Branch } from './branches.js';
import type { ClassTable } from './class-table.js';
import type { Listing } from './listing.js';
import { START_UP_BYTES } from './start-up.js';

/** A holder with a smaller share of the heap is not worth listing. */
const MIN_SHARE = 0.01;
/** An entry is listed instead of its collection only when it has more than this share of the collection's size. */
const DOMINANT_ENTRY = 0.6;
/** An object whose large parts are listed is listed too if this share of its size remains without them. */
const REMAINDER_SHARE = 0.2;
/** Objects of one class that no single object retains are listed when this share of them is held in one way. */
const ALIKE_SHARE = 0.3;
const MAX_CONTENTS = 3;

const MAX_TREE_ENTRIES = 1000;
const MAX_TREE_DEPTH = 8;
/** This share of a full-screen treemap is about 20 pixels square. */
const MIN_TREE_SHARE = 0.0003;
/** An object is skipped in the treemap when a single child accounts for this share of its size. */
const PASS_THROUGH_SHARE = 0.98;
/** Reactions and cells form chains of V8's own nodes, which have no name however far they are followed. */
const MAX_UNNAMED_HOPS = 8;

const byBytes = (a: Branch, b: Branch) => b.bytes - a.bytes;

/** Finds where memory accumulates, by descending the dominator tree for as long as the memory stays together. */
export function findBigHolders(root: Branch, table: ClassTable, listing: Listing): BigHolder[] {
  const { paths } = listing;
  const least = root.bytes * MIN_SHARE;
  const found: Branch[] = [];
  const pending = [root];
  for (const branch of pending) {
    const standsApart = (child: Branch): boolean => {
      if (branch.kind !== 'one' || child.bytes < least) return false;
      if (branch === root) return true;
      if (child.kind === 'many') return false;
      return child.bytes > branch.bytes * DOMINANT_ENTRY || lastReference(paths, child.node)?.text !== '[*]';
    };
    const parts = branch.children.filter(standsApart);
    pending.push(...parts);
    const left = parts.reduce((bytes, part) => bytes - part.bytes, branch.bytes);
    if (branch === root || left < Math.max(least, branch.bytes * REMAINDER_SHARE)) continue;
    const node = typicalMember(branch, paths);
    if (node !== undefined) found.push({ ...branch, node });
  }
  return listing.take(found.sort(byBytes), START_UP_BYTES.holder, ({ classId, count, bytes, children }) => ({
    className: table.classes[classId].name,
    count,
    retainedBytes: bytes,
    contents: contentsOf(children, table).filter((part) => part.bytes >= bytes * MIN_SHARE),
  }));
}

/** Returns undefined if the members are held in many ways, as a program's functions are, so that no path is typical. */
function typicalMember({ node, samples = [node] }: Branch, { tree, signatures }: HolderPaths): NodeIndex | undefined {
  const ways = groupBy(samples, (member) =>
    tree.reaches(member) && !tree.isEngineHeld(member) ? signatures.of(member) : -member,
  );
  const usual = [...ways.values()].reduce((a, b) => (b.length > a.length ? b : a));
  return usual.length >= samples.length * ALIKE_SHARE ? usual[0] : undefined;
}

function contentsOf(branches: Branch[], table: ClassTable): BigHolder['contents'] {
  const totals = new Map<number, BigHolder['contents'][number]>();
  for (const { classId, count, bytes } of branches) {
    const total = totals.get(classId) ?? { className: table.classes[classId].name, count: 0, bytes: 0 };
    totals.set(classId, { ...total, count: total.count + count, bytes: total.bytes + bytes });
  }
  return [...totals.values()].sort((a, b) => b.bytes - a.bytes).slice(0, MAX_CONTENTS);
}

/** The variable, property or element that leads to a node on its path. */
function lastReference({ graph, tree, references }: HolderPaths, node: NodeIndex) {
  for (let to = node, hops = 0; tree.reaches(to) && tree.parent(to) !== 0 && hops < MAX_UNNAMED_HOPS; hops++) {
    const reference = references.of(tree.parent(to), tree.edgeTo(to));
    to = tree.parent(to);
    if (reference?.kind === 'property') return { ...reference, text: shownProperty(references, reference.text) };
    if (reference || isValue(rolesOf(graph)[to])) return reference;
  }
  return undefined;
}

/** Builds the treemap from the largest branches first, so that the cap on entries drops only the smallest. */
export function toHeapTree(root: Branch, table: ClassTable, paths: HolderPaths): HeapTree {
  const top: HeapTree = { className: '(heap)', count: 1, retainedBytes: root.bytes };
  const queue: { branch: Branch; parent: HeapTree; depth: number }[] = [];
  const offer = ({ children }: Branch, parent: HeapTree, depth: number): void => {
    for (const branch of children)
      if (branch.bytes >= root.bytes * MIN_TREE_SHARE) queue.push({ branch, parent, depth });
    queue.sort((a, b) => byBytes(b.branch, a.branch));
  };
  offer(root, top, 1);
  for (let entries = 1, next = queue.pop(); next && entries < MAX_TREE_ENTRIES; entries++, next = queue.pop()) {
    const branch = skipPassThrough(next.branch);
    const named = branch.kind !== 'many' || branch.count === 1;
    const reference = named ? lastReference(paths, branch.node) : undefined;
    const entry: HeapTree = {
      className: table.classes[branch.classId].name,
      ...(reference && ['property', 'element', 'variable'].includes(reference.kind) && { reference: reference.text }),
      ...(named && { id: paths.graph.id(branch.node) }),
      count: branch.count,
      retainedBytes: branch.bytes,
    };
    next.parent.children ??= [];
    next.parent.children.push(entry);
    if (next.depth < MAX_TREE_DEPTH) offer(branch, entry, next.depth + 1);
  }
  return top;
}

function skipPassThrough(branch: Branch): Branch {
  const heir = branch.children.find(
    (child) => child.kind === 'one' && child.bytes >= branch.bytes * PASS_THROUGH_SHARE,
  );
  return heir && heir.children.length > 0 ? skipPassThrough(heir) : branch;
}
