import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Holder } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import { HolderSearch } from '../holders/holder-search.js';
import type { Explanation, Holders } from '../holders/holders.js';
import { findCycle } from '../holders/retained-cycle.js';
import { pathEnd } from '../page/page-path.js';
import type { GroupShape } from './group-shape.js';
import { withoutPassingCopies } from './passing-copies.js';
import { ownerOf } from './receivers.js';

/** A further holder is listed if it keeps this share of a group's nodes once the earlier holders are removed. */
const HOLDER_SHARE = 0.03;

export interface GroupHolders {
  /** Each holder, the object whose reference it marks, and the share of the group that removing it frees. */
  found: { holder: Holder; owner?: NodeIndex; share: number }[];
  cycle: Explanation['cycle'];
  /** Where the first holder's path ends. */
  end?: NodeIndex;
}

interface HeldGroup {
  members: NodeIndex[];
  shape: GroupShape;
  /** An earlier snapshot. A node that it lacks is new. */
  older: HeapGraph;
  isSampled: boolean;
}

/** Removes one reference after another until the group would be collected. Each removal walks the whole graph. */
export function findGroupHolders(
  holders: Holders,
  sources: Sources,
  { members: all, shape: first, older, isSampled }: HeldGroup,
  shapeIn: (search: HolderSearch, nodes: NodeIndex[]) => GroupShape | undefined,
): GroupHolders {
  const { graph, references, signatures } = holders;
  const isMember = new Set(all);
  // A bounded cache may hold the newest entries too, but only the leak holds the old ones.
  const isNew = (node: NodeIndex): boolean => older.nodeById(graph.id(node)) === undefined;
  const old = all.filter((node) => !isNew(node));
  const accumulates = (node: NodeIndex): boolean => {
    const alike = (other: NodeIndex): boolean =>
      graph.nameIndex(other) === graph.nameIndex(node) && signatures.of(other) === signatures.of(node);
    return old.some(alike) && all.some((other) => alike(other) && isNew(other));
  };
  const search = new HolderSearch(holders, { nodes: isMember, accumulates, isSampled });
  const members = old.length >= all.length / 4 ? old : all;
  const owners = new Map<Holder, NodeIndex>();
  let shape = shapeIn(search, members) ?? first;
  if (!shape.many) shape = first;
  const before = search.tree;
  while (!search.exhausted) {
    const [owner, known] = [ownerOf(search.tree, shape.heads[0]), search.found.length];
    search.add(shape.subjects, shape.heads[0]);
    if (search.found.length > known) owners.set(search.found[known], owner);
    const held = search.held(members);
    const next = held.length >= members.length * HOLDER_SHARE ? shapeIn(search, held) : undefined;
    if (!next?.many) break;
    shape = next;
  }
  // The walks count all that a reference holds, warm-up included. The finding's total is for the measured part.
  const size = all.reduce((total, node) => total + graph.selfSize(node), 0);
  const whole = Math.max(size, holders.bytesLostIn(search.tree));
  const typical = first.subjects[first.subjects.length >> 1];
  const lasting = withoutPassingCopies(search, isNew);
  const freesAll = lasting.length === 1 && search.found.length > 1;
  return {
    found: lasting.map((holder) => ({
      holder,
      owner: owners.get(holder),
      share: freesAll ? 1 : Math.min(1, (holder.freesBytes ?? 0) / whole),
    })),
    cycle: findCycle(references, sources, typical, (node) => isMember.has(node) && !before.isEngineHeld(node)),
    end: pathEnd(holders, search.trails.get(lasting[0])?.path ?? [], isMember),
  };
}
