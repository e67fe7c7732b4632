import { formatCount } from '../portable/quantities.js';
import { allocate, extend, isShared } from './column.js';
import { FIRST_NAMED_EDGE, type Header } from './header.js';
import type { RowSink } from './number-array.js';
import { corrupt, ofAnotherRuntime } from './snapshot-errors.js';

export interface NodeColumns {
  types: Uint8Array;
  names: Uint32Array;
  ids: Uint32Array;
  /** Widened only when a node, such as the store of an ArrayBuffer, has 4 GiB or more. */
  selfSizes: Uint32Array | Float64Array;
  /** One longer than the others: the edges of node `n` lie from `firstEdges[n]` to `firstEdges[n + 1]`. */
  firstEdges: Int32Array;
  /** Zeros are never written, so this column and the next take no memory in a snapshot that does not use them. */
  traceNodeIds: Uint32Array;
  detachedness: Uint8Array;
}

export interface EdgeColumns {
  types: Uint8Array;
  /** A position in the string table or, for `element` and `hidden` edges, an index. */
  names: Uint32Array;
  targets: Int32Array;
}

// Building these messages inline tripled the loops' time, because V8 converts the number to text before the checks.
const unlistedType = (noun: string, row: number, type: number) =>
  corrupt(`${noun} ${row} has type ${type}, which the header does not list`);
const badEdge = (edge: number, offset: number) =>
  corrupt(`edge ${edge} is out of range: no node starts at its to_node, ${offset}`);

/** Splits rows of numbers into columns. The columns grow as rows arrive, never just because the header says so. */
abstract class Rows<Columns extends object> implements RowSink {
  count = 0;
  /** The highest position in the string table that a row names, to be checked once that table is read. */
  lastString = -1;

  constructor(
    readonly noun: string,
    readonly width: number,
    readonly declared: number,
    protected capacity: number,
    readonly columns: Columns,
  ) {}

  take(numbers: Uint32Array, count: number, wide: ReadonlyMap<number, number>): void {
    const needed = this.count + count / this.width;
    if (needed > this.declared) {
      throw corrupt(`it has more ${this.noun}s than the ${formatCount(this.declared)} that its header declares`);
    }
    if (needed > this.capacity) {
      const added = Math.min(4 * needed, this.declared) - this.capacity;
      for (const [key, column] of Object.entries(this.columns)) {
        Object.assign(this.columns, { [key]: extend(column, column.length + added) });
      }
      this.capacity += added;
    }
    this.split(numbers, count, wide);
    this.count = needed;
  }

  protected abstract split(numbers: Uint32Array, count: number, wide: ReadonlyMap<number, number>): void;
}

export class NodeRows extends Rows<NodeColumns> {
  #edges = 0;

  constructor(
    private readonly header: Header,
    capacity: number,
    shared = false,
  ) {
    super('node', header.nodeFields.length, header.nodeCount, capacity, {
      types: allocate(Uint8Array, capacity),
      names: allocate(Uint32Array, capacity),
      ids: allocate(Uint32Array, capacity),
      selfSizes: allocate(Uint32Array, capacity, shared),
      firstEdges: allocate(Int32Array, capacity + 1, shared),
      traceNodeIds: allocate(Uint32Array, capacity),
      detachedness: allocate(Uint8Array, capacity),
    });
  }

  /** The sum of the nodes' edge counts. */
  get edgeCount(): number {
    return this.#edges;
  }

  protected split(numbers: Uint32Array, count: number, wide: ReadonlyMap<number, number>): void {
    const { nodeFields: fields, nodeTypeCodes: codes } = this.header;
    const { types, names, ids, selfSizes, firstEdges, traceNodeIds, detachedness } = this.columns;
    const typeAt = fields.indexOf('type');
    const nameAt = fields.indexOf('name');
    const idAt = fields.indexOf('id');
    const sizeAt = fields.indexOf('self_size');
    const edgesAt = fields.indexOf('edge_count');
    const traceAt = fields.indexOf('trace_node_id');
    const detachedAt = fields.indexOf('detachedness');
    const width = this.width;
    let lastString = this.lastString;
    let edges = this.#edges;
    for (let row = 0, node = this.count; row < count; row += width, node++) {
      const type = numbers[row + typeAt];
      const name = numbers[row + nameAt];
      if (type >= codes.length) throw unlistedType('node', node, type);
      if (name > lastString) lastString = name;
      types[node] = codes[type];
      names[node] = name;
      ids[node] = numbers[row + idAt];
      selfSizes[node] = numbers[row + sizeAt];
      edges += numbers[row + edgesAt];
      firstEdges[node + 1] = edges;
      if (traceAt >= 0 && numbers[row + traceAt] !== 0) traceNodeIds[node] = numbers[row + traceAt];
      if (detachedAt >= 0 && numbers[row + detachedAt] !== 0) detachedness[node] = numbers[row + detachedAt];
    }
    this.lastString = lastString;
    this.#edges = edges;
    for (const [at, value] of wide) if (at < count) this.#setWide(at, value);
  }

  #setWide(at: number, value: number): void {
    const node = this.count + Math.floor(at / this.width);
    const field = this.header.nodeFields[at % this.width];
    if (field === 'id' && value >= 2 ** 32)
      throw ofAnotherRuntime(`a runtime such as Julia (node ${node} has id ${value}, and V8's ids have 32 bits)`);
    if (field !== 'self_size') return;
    const { selfSizes } = this.columns;
    if (selfSizes.BYTES_PER_ELEMENT === 4) {
      this.columns.selfSizes = allocate(Float64Array, selfSizes.length, isShared(selfSizes));
      this.columns.selfSizes.set(selfSizes);
    }
    this.columns.selfSizes[node] = value;
  }
}

export class EdgeRows extends Rows<EdgeColumns> {
  constructor(
    private readonly header: Header,
    capacity: number,
    shared = false,
  ) {
    super('edge', header.edgeFields.length, header.edgeCount, capacity, {
      types: allocate(Uint8Array, capacity, shared),
      names: allocate(Uint32Array, capacity, shared),
      targets: allocate(Int32Array, capacity, shared),
    });
  }

  protected split(numbers: Uint32Array, count: number): void {
    const { edgeFields: fields, edgeTypeCodes: codes, nodeCount } = this.header;
    const { types, names, targets } = this.columns;
    const typeAt = fields.indexOf('type');
    const nameAt = fields.indexOf('name_or_index');
    const targetAt = fields.indexOf('to_node');
    const width = this.width;
    // The file gives a target as an offset into the nodes' numbers. Multiplying is quicker than dividing.
    const nodeWidth = this.header.nodeFields.length;
    const perNumber = 1 / nodeWidth;
    let lastString = this.lastString;
    for (let row = 0, edge = this.count; row < count; row += width, edge++) {
      const type = numbers[row + typeAt];
      const name = numbers[row + nameAt];
      const offset = numbers[row + targetAt];
      const target = (offset * perNumber + 0.5) | 0;
      if (type >= codes.length) throw unlistedType('edge', edge, type);
      if (target >= nodeCount || target * nodeWidth !== offset) throw badEdge(edge, offset);
      const code = codes[type];
      if (name > lastString && code >= FIRST_NAMED_EDGE) lastString = name;
      types[edge] = code;
      names[edge] = name;
      targets[edge] = target;
    }
    this.lastString = lastString;
  }
}

/** Checks the count of numbers in a finished array against the header. */
export function checkRowCount(name: string, rows: RowSink & { declared?: number }, numbers: number): void {
  if (numbers % rows.width !== 0) throw corrupt(`its ${name} end in the middle of a row of ${rows.width} numbers`);
  const count = numbers / rows.width;
  if (rows.declared !== undefined && count !== rows.declared) {
    throw corrupt(`it has ${formatCount(count)} ${name}, but its header declares ${formatCount(rows.declared)}`);
  }
}
