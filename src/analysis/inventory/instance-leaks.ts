import type { NodeIndex } from '../../graph/heap-graph.js';
import { fingerprintOf, leakFingerprint, siteName } from '../../result/fingerprint.js';
import { countChildren, mergeLeaks } from '../../result/merge-leaks.js';
import type { Leak } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import type { Explanation, Holders } from '../holders/holders.js';
import type { InstanceTally, Inventory } from './inventory.js';
import { locateInventory } from './locate-inventory.js';

/** Explaining a finding takes a few walks over the graph. Beyond this many, each gets one path and no marks. */
const MAX_EXPLAINED = 12;

interface Batch {
  tally: InstanceTally;
  nodes: NodeIndex[];
  /** The number of instances with no node: collected undisposed, or alive with no snapshot to locate them in. */
  others: number;
  children: NonNullable<Leak['children']>;
}

export function isUndisposed({ disposeMethod, disposed }: Pick<InstanceTally, 'disposeMethod' | 'disposed'>): boolean {
  return disposeMethod !== undefined && !disposed;
}

/**
 * Returns the findings for tracked instances whose scope has ended and that were never disposed or are still alive.
 * `holders` belongs to the snapshot taken with the inventory. Without it the findings have no holders.
 */
export function findInstanceLeaks(inventory: Inventory, sources: Sources, holders?: Holders): Leak[] {
  const located = holders && locateInventory(holders.graph, inventory).instances;
  const batches = new Map<string, Batch>();
  const batchOf = new Map<NodeIndex, Batch>();
  for (const [at, tally] of inventory.instances.entries()) {
    if (tally.alive + tally.collected === 0) continue;
    const undisposed = isUndisposed(tally);
    // No change to the program would free what only V8 holds, for example in an inline cache.
    const nodes = located?.[at].filter((node) => holders?.tree.reaches(node) && !holders.tree.isEngineHeld(node)) ?? [];
    const others = undisposed ? tally.alive + tally.collected - nodes.length : located ? 0 : tally.alive;
    if (nodes.length + others === 0) continue;
    const key = JSON.stringify([tally.className, tally.label, undisposed, sources.stack(tally.stack)[0]]);
    const batch = batches.get(key) ?? { tally, nodes: [], others: 0, children: [] };
    batches.set(key, batch);
    batch.others += others;
    for (const node of nodes) batchOf.set(node, batch);
  }
  if (holders) placeUnderOwners(holders, batchOf);
  foldMadeByOwners([...batches.values()]);

  const size = ({ nodes, others }: Batch): number => nodes.length + others;
  const leaking = [...batches.values()].filter((batch) => size(batch) > 0).sort((a, b) => size(b) - size(a));
  return mergeLeaks(
    leaking.map((batch, rank) => {
      const explanation =
        holders && batch.nodes.length > 0 ? explain(holders, batch.nodes, rank) : { holders: [], bytes: 0 };
      const leak = instanceLeak(batch.tally, sources, explanation, size(batch));
      return batch.children.length > 0 ? { ...leak, children: countChildren(batch.children) } : leak;
    }),
  );
}

export function instanceLeak(tally: InstanceTally, sources: Sources, explanation: Explanation, count: number): Leak {
  const { className, label, disposeMethod } = tally;
  const { holders, bytes, cycle } = explanation;
  const createdAt = sources.stack(tally.stack);
  const undisposed = isUndisposed(tally);
  const hint = undisposed
    ? `${disposeMethod}() was never called. ${explanation.hint ?? 'Call it when the work ends, on errors too.'}`
    : explanation.hint;
  // The fingerprint omits the label, which often has an id. An undisposed instance is the same bug, alive or not.
  const site = siteName(sources.rawStack(tally.stack));
  const fingerprint = undisposed ? fingerprintOf('undisposed', className, site) : leakFingerprint(className, holders);
  return {
    kind: undisposed ? 'undisposed' : 'retained',
    fingerprint,
    title: className,
    className,
    ...(label !== undefined && { label }),
    count,
    bytes,
    holders,
    ...(cycle && { cycle }),
    ...(createdAt.length > 0 && { createdAt }),
    ...(hint && { hint }),
  };
}

function explain(holders: Holders, nodes: NodeIndex[], rank: number): Explanation {
  if (rank < MAX_EXPLAINED) return holders.explain(nodes);
  const holder = holders.pathTo(nodes[0]);
  const bytes = nodes.reduce((total, node) => total + holders.graph.selfSize(node), 0);
  return { holders: holder ? [holder] : [], bytes };
}

/** Gives each batch its topmost nodes, and counts the other nodes as children of the leaked instance holding them. */
function placeUnderOwners({ tree }: Holders, batchOf: Map<NodeIndex, Batch>): void {
  const owners = new Map<NodeIndex, Batch>();
  for (const position of tree.order.subarray(1)) {
    const node = position as NodeIndex;
    const batch = batchOf.get(node);
    const owner = owners.get(tree.parent(node)) ?? batch;
    if (!owner) continue;
    owners.set(node, owner);
    if (batch?.tally.className === owner.tally.className) owner.nodes.push(node);
    else if (batch) owner.children.push({ className: batch.tally.className, count: 1 });
  }
}

/** The heap no longer shows who owned a collected instance, but its stack does if the owner's constructor made it. */
function foldMadeByOwners(batches: Batch[]): void {
  const madeBy = (child: InstanceTally, owner: InstanceTally): boolean => {
    const [site] = owner.stack;
    const at = child.stack.findIndex(
      ({ file, line, column }) => file === site?.file && line === site.line && column === site.column,
    );
    return at > 0 && isUndisposed(owner) && child.className !== owner.className;
  };
  const ownerOf = (child: Batch): Batch | undefined => batches.findLast((owner) => madeBy(child.tally, owner.tally));
  for (const child of batches) {
    let owner = child.others > 0 ? ownerOf(child) : undefined;
    if (!owner) continue;
    const seen = new Set([child]);
    for (let above = ownerOf(owner); above && !seen.has(above); above = ownerOf(above)) {
      seen.add(above);
      owner = above;
    }
    if (owner.nodes.length + owner.others === 0) continue;
    owner.children.push({ className: child.tally.className, count: child.others });
    child.others = 0;
  }
}
