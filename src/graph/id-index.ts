import type { NodeId, NodeIndex } from './indexes.js';

/** Maps ids to nodes by open addressing. A `Map` would hold at most 2^24 entries, and on the JavaScript heap. */
export class IdIndex {
  /** Each slot holds a node plus one, so that 0 means empty. */
  readonly #slots: Int32Array;
  readonly #shift: number;

  constructor(private readonly ids: Uint32Array) {
    const bits = Math.min(31, Math.ceil(Math.log2(1.5 * ids.length + 2)));
    this.#slots = new Int32Array(2 ** bits);
    this.#shift = 32 - bits;
    for (let node = ids.length - 1; node >= 0; node--) this.#slots[this.#slotOf(ids[node])] = node + 1;
  }

  get(id: NodeId): NodeIndex | undefined {
    const entry = this.#slots[this.#slotOf(id)];
    return entry === 0 ? undefined : entry - 1;
  }

  #slotOf(id: NodeId): number {
    const slots = this.#slots;
    let slot = Math.imul(id, 0x9e3779b1) >>> this.#shift;
    while (slots[slot] !== 0 && this.ids[slots[slot] - 1] !== id) slot = (slot + 1) & (slots.length - 1);
    return slot;
  }
}
