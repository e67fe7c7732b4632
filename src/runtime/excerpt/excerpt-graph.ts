import { EDGE_TYPES, type EdgeType, NODE_TYPES, type NodeType } from './snapshot-types.js';

/** A position in a script, as the inspector gives it. */
export interface Place {
  scriptId: string;
  lineNumber: number;
  columnNumber: number;
}

/** V8's own ids stay far below this, so an id shows whether it comes from an excerpt or a snapshot. */
export const FIRST_EXCERPT_ID = 3e9;

/** How many entries of a grown container are listed: enough to tell a typical entry from an outlier. */
export const NEWEST_ENTRIES = { most: 48, least: 4, inAll: 1200 };

export class ExcerptNode {
  readonly edges: { type: EdgeType; name: string | number; to: ExcerptNode }[] = [];
  /** Where the function, or the object's class, is defined. */
  place: Place | undefined;

  constructor(
    readonly index: number,
    readonly type: NodeType,
    readonly name: string,
    public size: number,
  ) {}

  get id(): number {
    return FIRST_EXCERPT_ID + this.index;
  }

  link(type: EdgeType, name: string | number, to: ExcerptNode | undefined): this {
    if (to) this.edges.push({ type, name, to });
    return this;
  }
}

/** A graph of some of a heap's objects. It is written in snapshot format, so that any snapshot reader accepts it. */
export class ExcerptGraph {
  readonly nodes: ExcerptNode[] = [];
  readonly root = this.add('synthetic', '');

  add(type: NodeType, name: string, size = 0): ExcerptNode {
    const node = new ExcerptNode(this.nodes.length, type, name, size);
    this.nodes.push(node);
    return node;
  }

  reached(): Set<ExcerptNode> {
    const reached = new Set([this.root]);
    for (const { edges } of reached) for (const { to } of edges) reached.add(to);
    return reached;
  }

  toSnapshot(): string {
    const strings = new Map<string, number>();
    const indexOf = (text: string): number => strings.get(text) ?? strings.set(text, strings.size).size - 1;
    const node_fields = ['type', 'name', 'id', 'self_size', 'edge_count'];
    const nodes = this.nodes.flatMap(({ type, name, id, size, edges }) => [
      NODE_TYPES.indexOf(type),
      indexOf(name),
      id,
      Math.round(size),
      edges.length,
    ]);
    const edges = this.nodes
      .flatMap((node) => node.edges)
      .flatMap(({ type, name, to }) => [
        EDGE_TYPES.indexOf(type),
        type === 'element' || type === 'hidden' ? Number(name) : indexOf(String(name)),
        to.index * node_fields.length,
      ]);
    const locations = this.nodes.flatMap(({ index, place }) =>
      place ? [index * node_fields.length, Number(place.scriptId), place.lineNumber, place.columnNumber] : [],
    );
    const meta = {
      node_fields,
      node_types: [NODE_TYPES],
      edge_fields: ['type', 'name_or_index', 'to_node'],
      edge_types: [EDGE_TYPES],
      location_fields: ['object_index', 'script_id', 'line', 'column'],
    };
    const snapshot = { meta, node_count: this.nodes.length, edge_count: edges.length / meta.edge_fields.length };
    return JSON.stringify({ snapshot, nodes, edges, locations, strings: [...strings.keys()] });
  }
}
