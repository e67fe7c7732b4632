import { groupBy } from '../../portable/group-by.js';

/** Two groups are one leak when the links between them number this share of the smaller group's size. */
export const LINKED_SHARE = 0.05;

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
