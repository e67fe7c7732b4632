import { Readable } from 'node:stream';
import { loadGraph } from '../../src/graph/load-graph.js';

// In V8's order, which is not the order of our columns.
const NODE_TYPES =
  'hidden,array,string,object,code,closure,regexp,number,native,synthetic,concatenated string,sliced string,symbol,bigint,object shape'.split(
    ',',
  );
const EDGE_TYPES = ['context', 'element', 'property', 'internal', 'hidden', 'shortcut', 'weak'];
const NODE_FIELDS = ['type', 'name', 'id', 'self_size', 'edge_count', 'trace_node_id', 'detachedness'];

/** Each method adds an edge and returns its target, so that calls chain along a path. */
class HeapNode {
  edges = [];

  constructor(fields) {
    Object.assign(this, fields);
  }

  edge(type, name, target) {
    this.edges.push({ type, name, target });
    return target;
  }

  property = (name, target) => this.edge('property', name, target);
  element = (index, target) => this.edge('element', index, target);
  variable = (name, target) => this.edge('context', name, target);
  internal = (name, target) => this.edge('internal', name, target);
  hidden = (target) => this.edge('hidden', this.edges.length, target);
  weak = (name, target) => this.edge('weak', name, target);
}

/**
 * Builds a tiny heap and writes it as real snapshot text. `node.index` is the node's position in the loaded graph.
 *
 *     const heap = new Heap();
 *     const cart = heap.global.property('carts', heap.array()).element(0, heap.object('Cart', { size: 80 }));
 *     const graph = await heap.load();
 *     graph.retainedSize(cart.index);
 *
 * Options of a node: `size`, `id` (to keep an identity across heaps), `at: { file, line, column }`, `detached`.
 */
export class Heap {
  nodes = [];
  #scripts = new Map();

  /** With `bare`, there is only the root. */
  constructor({ bare = false } = {}) {
    this.root = this.node('synthetic', '', { size: 0 });
    if (bare) return;
    this.gcRoots = this.root.element(1, this.node('synthetic', '(GC roots)', { size: 0 }));
    this.global = this.root.edge('shortcut', '2', this.object('global'));
  }

  node(type, name, { size = 16, id = 2 * this.nodes.length + 1, at = undefined, detached = false } = {}) {
    const node = new HeapNode({ type, name, size, id, at, detached, index: this.nodes.length });
    this.nodes.push(node);
    return node;
  }

  object(className = 'Object', options = {}) {
    const object = this.node('object', className, options);
    if (options.at) this.#script(options.at.file);
    return object;
  }

  string = (text, options = {}) => this.node('string', text, { size: 16 + text.length, ...options });

  array(items = [], options = {}) {
    const array = this.object('Array', options);
    const store = array.internal('elements', this.node('array', '(object elements)', { size: 16 + 8 * items.length }));
    items.forEach((item, index) => {
      array.element(index, item);
      store.internal(String(index), item);
    });
    return array;
  }

  /** A Map of `[key, value]` pairs. */
  map = (entries = [], options = {}) => this.#hashed('Map', entries, options);
  set = (items = [], options = {}) =>
    this.#hashed(
      'Set',
      items.map((item) => [item]),
      options,
    );

  #hashed(className, entries, options) {
    const collection = this.object(className, options);
    const table = collection.internal('table', this.node('array', '', { size: 40 + 12 * entries.flat().length }));
    // After each entry comes a slot that holds a number, and so has no edge.
    for (const [index, slot] of entries.flatMap((entry) => [...entry, undefined]).entries()) {
      if (slot) table.internal(String(index + 5), slot);
    }
    return collection;
  }

  /** A WeakMap of `[key, value]` pairs, with the two edges that V8 writes for each. */
  weakMap(entries = [], options = {}) {
    const map = this.object('WeakMap', options);
    const table = map.internal('table', this.node('array', ''));
    for (const [key, value] of entries) {
      const pair = `part of key (${key.name} @${key.id}) -> value (${value.name} @${value.id}) pair in WeakMap (table @${table.id})`;
      table.weak(String(table.edges.length), key);
      table.weak(String(table.edges.length), value);
      for (const from of [key, table]) from.internal(`${from.edges.length + 1} / ${pair}`, value);
    }
    return map;
  }

  context(variables = {}, options = {}) {
    const context = this.object('system / Context', options);
    for (const [name, value] of Object.entries(variables)) context.variable(name, value);
    return context;
  }

  /** A function. `captures` is a context, or the variables for a new one. */
  closure(name, captures = undefined, options = {}) {
    const closure = this.node('closure', name, options);
    if (captures) closure.internal('context', captures instanceof HeapNode ? captures : this.context(captures));
    if (options.at) {
      closure
        .internal('shared', this.node('code', name, { size: 0 }))
        .internal('script', this.#script(options.at.file));
    }
    return closure;
  }

  /** A script's name is found only through a function, so each script comes with one. */
  #script(file) {
    if (!this.#scripts.has(file)) {
      this.#scripts.set(file, this.node('code', file, { size: 0 }));
      this.closure('', undefined, { size: 0, at: { file, line: 1, column: 1 } });
    }
    return this.#scripts.get(file);
  }

  toJSON() {
    const strings = new Map([['<dummy>', 0]]);
    const intern = (text) => strings.get(text) ?? strings.set(text, strings.size).size - 1;
    const offset = (node) => node.index * NODE_FIELDS.length;
    const nodes = this.nodes.flatMap(({ type, name, id, size, edges, detached }) => {
      return [NODE_TYPES.indexOf(type), intern(name), id, size, edges.length, 0, detached ? 2 : 0];
    });
    const edges = this.nodes
      .flatMap((node) => node.edges)
      .flatMap(({ type, name, target }) => {
        return [EDGE_TYPES.indexOf(type), typeof name === 'number' ? name : intern(name), offset(target)];
      });
    const locations = this.nodes
      .filter((node) => node.at)
      .flatMap((node) => [offset(node), this.#script(node.at.file).id, node.at.line - 1, (node.at.column ?? 1) - 1]);
    const meta = {
      node_fields: NODE_FIELDS,
      node_types: [NODE_TYPES, 'string', 'number', 'number', 'number', 'number', 'number'],
      edge_fields: ['type', 'name_or_index', 'to_node'],
      edge_types: [EDGE_TYPES, 'string_or_number', 'node'],
      location_fields: ['object_index', 'script_id', 'line', 'column'],
    };
    return structuredClone({
      snapshot: { meta, node_count: this.nodes.length, edge_count: edges.length / 3, trace_function_count: 0 },
      nodes,
      edges,
      trace_function_infos: [],
      trace_tree: [],
      samples: [],
      locations,
      strings: [...strings.keys()],
    });
  }

  text = () => JSON.stringify(this);
  load = () => loadGraph(Readable.from([this.text()]));
}
