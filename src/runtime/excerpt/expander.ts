// Adds the outgoing edges to the nodes of live objects.
import { types } from 'node:util';
import { sizeOf } from '../experiments/containers.js';
import type { ExcerptNode } from './excerpt-graph.js';
import { BYTES, type ObjectNodes } from './object-nodes.js';
import { classesOf, isArrowWithThis, ownValue, scopesOf, TIMER_LINKS, textOf } from './reflection.js';
import { ScopeNodes } from './scope-nodes.js';

/** How many entries are listed for a container that has not grown. A retainer path seldom uses a later one. */
const LISTED_ENTRIES = 200;
/** The size of an entry in the hash table of a Map, a Set or a dictionary, which is half empty on average. */
const HASHED_BYTES = 36;
/** An object with more properties than this keeps them in a table. */
const DICTIONARY_KEYS = 30;
/** Copying this many variables takes as long as inspecting a function. A bundle can have thousands in one scope. */
const VARIABLES_PER_INSPECTION = 100;

function* itemsOf<Item>(items: Iterable<Item>, skipped: number, count: number): Iterable<Item> {
  let at = 0;
  for (const item of items) {
    if (at >= skipped + count) return;
    if (at++ >= skipped) yield item;
  }
}

const edgeName = (key: string | symbol): string =>
  typeof key === 'string' ? key : `<symbol ${key.description ?? ''}>`;

export class Expander {
  readonly scopes: ScopeNodes;
  /** Arrow functions that use a `this`, which the inspector does not show. */
  readonly arrows: object[] = [];
  /** Roughly how many objects the expanded containers hold. */
  entries = 0;
  readonly #expanded = new Set<object>();
  readonly #shapes = new Map<string, ExcerptNode>();
  readonly #hidesFields = new Map<object, boolean>();

  /** `newest` says how many entries to list per container: from its end or, if negative, from its start. */
  constructor(
    readonly nodes: ObjectNodes,
    private readonly newest: ReadonlyMap<object, number>,
  ) {
    this.scopes = new ScopeNodes(nodes);
  }

  /** Whether expanding the object needs the inspector, which is a hundred times slower. */
  isCostly(object: object): boolean {
    if (this.#expanded.has(object)) return false;
    if (typeof object === 'function' || types.isProxy(object) || types.isPromise(object)) return true;
    return types.isGeneratorObject(object) || classesOf(object).some((type) => this.#hasPrivateFields(type));
  }

  expand(object: object): void {
    const node = this.nodes.of(object);
    if (!node || this.#expanded.has(object)) return;
    const isCostly = this.isCostly(object);
    this.#expanded.add(object);
    if (isCostly && !this.#addHidden(object, node)) return;
    if (types.isProxy(object) || ArrayBuffer.isView(object)) return;
    if (types.isMap(object)) this.#addTable(object, node, sizeOf(object), Map.prototype.entries.call(object));
    else if (types.isSet(object)) this.#addTable(object, node, sizeOf(object), Set.prototype.values.call(object));
    if (Array.isArray(object)) this.#addElements(object, node);
    else this.#addProperties(object, node);
    node.link('property', '__proto__', this.nodes.of(Reflect.getPrototypeOf(object)));
    if (typeof object !== 'function') node.place ??= this.nodes.placeOfClass(object);
  }

  leaveOut(object: object): void {
    this.#expanded.add(object);
  }

  /** Objects with the same class and keys share a hidden class, which the analysis uses to recognise list links. */
  shapeOf(object: object, keys = Reflect.ownKeys(object)): ExcerptNode {
    const key = `${this.nodes.of(Reflect.getPrototypeOf(object))?.index} ${keys.slice(0, DICTIONARY_KEYS).map(edgeName)}`;
    const shape = this.#shapes.get(key) ?? this.nodes.graph.add('hidden', 'system / Map');
    this.#shapes.set(key, shape);
    return shape;
  }

  #hasPrivateFields(type: object): boolean {
    const answer = this.#hidesFields.get(type) ?? /\.#[\p{ID_Start}$_]/u.test(textOf(type));
    this.#hidesFields.set(type, answer);
    return answer;
  }

  #window(container: object, size: number): [skipped: number, count: number] {
    const count = this.newest.get(container);
    return count === undefined ? [0, LISTED_ENTRIES] : [count < 0 ? 0 : Math.max(0, size - count), Math.abs(count)];
  }

  #addTable(container: object, node: ExcerptNode, size: number, entries: Iterable<unknown>): void {
    const table = this.nodes.graph.add('array', '', BYTES.builtIn + size * HASHED_BYTES);
    node.link('internal', 'table', table);
    for (const entry of itemsOf(entries, ...this.#window(container, size)))
      for (const value of types.isMap(container) ? (entry as unknown[]) : [entry])
        table.link('internal', table.edges.length, this.nodes.of(value));
    if (table.edges.some(({ to }) => to.type === 'object')) this.entries += size;
  }

  #addElements(array: unknown[], node: ExcerptNode): void {
    const table = this.nodes.graph.add('array', '(object elements)', BYTES.header + array.length * BYTES.slot);
    let end = array.length;
    // Skip empty slots at the end, because a cache may allocate its arrays at full length.
    while (this.newest.has(array) && end > 0 && array.length - end < 1e7 && ownValue(array, end - 1) == null) end--;
    const [skipped, count] = this.#window(array, end);
    for (let at = skipped; at < Math.min(end, skipped + count); at++) {
      const element = this.nodes.of(ownValue(array, at));
      node.link('element', at, element);
      table.link('internal', at, element);
    }
    if (table.edges.some(({ to }) => to.type === 'object')) this.entries += end;
    node.link('internal', 'elements', table);
  }

  #addProperties(object: object, node: ExcerptNode): void {
    // Node loads some of its globals on first access, so only read the enumerable ones, which include the program's.
    const keys =
      object === globalThis
        ? [...Object.keys(object), ...Object.getOwnPropertySymbols(object)]
        : Reflect.ownKeys(object);
    const isDictionary = this.newest.has(object) && !(object instanceof EventTarget) && node.edges.length === 0;
    const hasTable = isDictionary || keys.length > DICTIONARY_KEYS;
    const table = hasTable
      ? this.nodes.graph.add('array', '(object properties)', keys.length * HASHED_BYTES)
      : undefined;
    if (!table && typeof object !== 'function') node.size += keys.length * BYTES.slot;
    const [skipped, count] = isDictionary ? this.#window(object, keys.length) : [0, LISTED_ENTRIES];
    for (const key of keys.slice(skipped, skipped + count)) {
      // Reading an error's stack would format it and release the objects that it retains.
      if (TIMER_LINKS.test(edgeName(key)) || (key === 'stack' && types.isNativeError(object))) continue;
      const value = ownValue(object, key);
      const to = this.nodes.of(value);
      const isIndex = typeof key === 'string' && /^(0|[1-9]\d{0,8})$/.test(key);
      if (typeof value === 'number' && (value | 0) !== value) node.size += BYTES.header;
      node.link(isIndex ? 'element' : 'property', edgeName(key), to);
      if (isDictionary)
        for (const part of [isIndex ? undefined : this.nodes.of(key), to])
          table?.link('internal', table.edges.length, part);
    }
    node.link('internal', 'properties', table).link('internal', 'map', this.shapeOf(object, keys));
  }

  /** Adds the edges that only the inspector sees. Returns false for leakhound's own functions, which get none. */
  #addHidden(object: object, node: ExcerptNode): boolean {
    const { nodes } = this;
    const hidden = nodes.hiddenOf(object);
    const { place, slots, members } = hidden;
    if (place && nodes.scripts.isOwn(place.scriptId)) return false;
    for (const [name, value] of members) node.link('property', name, nodes.of(value)).size += BYTES.slot;
    const slot = (name: string): ExcerptNode | undefined => nodes.of(slots.get(`[[${name}]]`));
    node
      .link('internal', 'target', slot('Target'))
      .link('internal', 'handler', slot('Handler'))
      .link('internal', 'reactions_or_result', slot('PromiseResult'))
      .link('internal', 'bound_function', slot('TargetFunction'))
      .link('internal', 'bound_this', slot('BoundThis'))
      .link('internal', 'function', slot('GeneratorFunction'))
      .link('internal', 'receiver', slot('GeneratorReceiver'));
    const bound = slots.get('[[BoundArgs]]');
    for (const [at, value] of Array.isArray(bound) ? bound.entries() : [])
      node.link('shortcut', `bound_argument_${at}`, nodes.of(value));
    if (!place) return true;
    const scopes = scopesOf(hidden);
    nodes.inspections += scopes.reduce((sum, { variables }) => sum + variables.length, 0) / VARIABLES_PER_INSPECTION;
    node.link('internal', 'context', this.scopes.chainOf(scopes, place));
    if (typeof object !== 'function') return true;
    nodes.locate(node, place);
    if (isArrowWithThis(object)) this.arrows.push(object);
    return true;
  }
}
