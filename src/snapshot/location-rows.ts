import { extend } from './column.js';
import type { Header } from './header.js';
import type { RowSink } from './number-array.js';
import { corrupt } from './snapshot-errors.js';

/** Where functions, and the constructors of objects, are defined. */
export interface Places {
  /** For each node, a position in `values`, or 0 for none. Nodes of one location nearly always share it. */
  ofNode: Int32Array;
  /** Triples of a script id, a line and a column. Lines and columns count from 0. */
  values: Int32Array;
}

const PLACE_WIDTH = 3;
const CACHE_BITS = 14;

/** Millions of objects share a few thousand locations, so recently seen locations are cached and reused. */
export class LocationRows implements RowSink {
  readonly width: number;
  ofNode: Int32Array;
  values = new Int32Array(1024);
  #length = PLACE_WIDTH;
  readonly #recent = new Int32Array(1 << CACHE_BITS);

  constructor(
    private readonly header: Header,
    capacity: number,
  ) {
    this.width = header.locationFields.length;
    this.ofNode = new Int32Array(capacity);
  }

  take(numbers: Uint32Array, count: number): void {
    const { locationFields: fields, nodeFields, nodeCount } = this.header;
    if (this.#length + count > this.values.length) this.values = extend(this.values, 2 * (this.#length + count));
    const { values, width } = this;
    const recent = this.#recent;
    const nodeAt = fields.indexOf('object_index');
    const scriptAt = fields.indexOf('script_id');
    const lineAt = fields.indexOf('line');
    const columnAt = fields.indexOf('column');
    for (let row = 0; row < count; row += width) {
      const node = (numbers[row + nodeAt] / nodeFields.length) | 0;
      if (node >= nodeCount || node * nodeFields.length !== numbers[row + nodeAt]) {
        throw corrupt(`a location is out of range: no node starts at its object_index, ${numbers[row + nodeAt]}`);
      }
      const script = numbers[row + scriptAt] | 0;
      // Older versions of V8 write a negative line or column as an unsigned number.
      const line = Math.max(0, numbers[row + lineAt] | 0);
      const column = Math.max(0, numbers[row + columnAt] | 0);
      const slot = Math.imul((script << 20) ^ (line << 8) ^ column, 0x9e3779b1) >>> (32 - CACHE_BITS);
      let place = recent[slot];
      if (place === 0 || values[place] !== script || values[place + 1] !== line || values[place + 2] !== column) {
        place = recent[slot] = this.#length;
        values[place] = script;
        values[place + 1] = line;
        values[place + 2] = column;
        this.#length += PLACE_WIDTH;
      }
      if (node >= this.ofNode.length) this.ofNode = extend(this.ofNode, Math.min(nodeCount, 2 * node + 1));
      this.ofNode[node] = place;
    }
  }

  /** Call this only after the header's node count has been verified. */
  finish(): Places {
    const { nodeCount } = this.header;
    return {
      ofNode: this.ofNode.length < nodeCount ? extend(this.ofNode, nodeCount) : this.ofNode,
      values: this.values,
    };
  }
}
