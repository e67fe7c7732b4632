import type { NodeIndex } from '../../graph/heap-graph.js';
import { groupBy } from '../../portable/group-by.js';

/** Two groups are one leak when the links between them number this share of the smaller group's size. */
const LINKED_SHARE = 0.05;

/** A container that gains fewer than one entry for so many of another group is a holder of its own. */
const RARER_FACTOR = 3;

export interface LinkedGroup {
  /** About how many entries the group has gained. */
  entries: number;
  /** The entries lie in a Map, a Set, an array or a dictionary, which can be tested for a limit. */
  inContainer: boolean;
}

/** Whether so many links tie two groups of these sizes together. */
export const areLinked = (links: number, sizes: number[], least = 2): boolean =>
  links >= Math.max(least, Math.min(...sizes) * LINKED_SHARE);

/** Collects, for each pair of groups, the distinct nodes that link the first to the second. */
export class GroupLinks<Key> {
  readonly #links = new Map<Key, Map<Key, Set<NodeIndex>>>();

  add(from: Key, to: Key, node: NodeIndex): void {
    const others = this.#links.get(from) ?? new Map<Key, Set<NodeIndex>>();
    this.#links.set(from, others.set(to, (others.get(to) ?? new Set()).add(node)));
  }

  *[Symbol.iterator](): Iterator<[from: Key, to: Key, nodes: NodeIndex[]]> {
    for (const [from, others] of this.#links) for (const [to, nodes] of others) yield [from, to, [...nodes]];
  }
}

/**
 * Whether two linked groups may be judged as one. A limit on the joined group would acquit both, so a group stays apart
 * when the test for that limit would overlook it: a container that is seldom added to, or a group without a container
 * that shares nothing but strings, such as an id, with the other.
 */
export function mayJoin(a: LinkedGroup, b: LinkedGroup, sharesObjects: boolean): boolean {
  const [fewer, more] = a.entries < b.entries ? [a, b] : [b, a];
  if (fewer.inContainer && more.inContainer) return fewer.entries * RARER_FACTOR >= more.entries;
  return sharesObjects || (!a.inContainer && !b.inContainer);
}

/** Records which groups have been joined into one (a union-find). */
export class JoinedGroups<Key> {
  readonly #parents = new Map<Key, Key>();

  join(a: Key, b: Key): void {
    const [from, to] = [this.#rootOf(a), this.#rootOf(b)];
    if (from !== to) this.#parents.set(from, to);
  }

  /** Splits the items into one list for each set of joined keys, keeping their order. */
  partition<Item>(items: Iterable<Item>, keyOf: (item: Item) => Key): Item[][] {
    return [...groupBy(items, (item) => this.#rootOf(keyOf(item))).values()];
  }

  #rootOf(key: Key): Key {
    let root = key;
    while (this.#parents.has(root)) root = this.#parents.get(root) as Key;
    if (root !== key) this.#parents.set(key, root);
    return root;
  }
}
