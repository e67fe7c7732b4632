import type { EdgeIndex, HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { BlinkNodes, Native } from '../page/blink-nodes.js';
import { blinkReference } from '../page/page-references.js';
import { classOf, isValue, Role, rolesOf } from './node-roles.js';

/** What an edge means in source terms. Edges inside V8's tables and contexts have no such meaning, and no reference. */
export interface Reference {
  /** `timer`, `handle` and `export` lead from the runtime to something that a path can start at. */
  kind: 'property' | 'element' | 'variable' | 'internal' | 'timer' | 'handle' | 'export';
  text: string;
  /** Distinguishes handles that have the same text, where that is possible. */
  key?: string;
}

const ELEMENT: Reference = { kind: 'element', text: '[*]' };
const TIMER: Reference = { kind: 'timer', text: 'timer' };
const EXPORT: Reference = { kind: 'export', text: 'export' };
const internal = (text: string): Reference => ({ kind: 'internal', text });

export const PENDING_REACTION = 'pending reaction';
export const WEAKMAP_VALUE = 'WeakMap value';
export const UNREAD_STACK = 'unread stack';
export const FINALIZER_VALUE = 'held value';

const INTERNAL_LINKS = new Map<string | number, Reference>([
  ['elements', ELEMENT],
  ['table', ELEMENT],
  ['properties', ELEMENT],
  ['buffer', { kind: 'property', text: '.buffer' }],
  ['bound_this', { kind: 'variable', text: 'this' }],
  ['bound_function', internal('bound function')],
  ['bindings', internal('bound argument')],
  ['parameters_and_registers', internal('local variable')],
  ['receiver', { kind: 'variable', text: 'this' }],
]);

/** An object with this many properties is treated as a dictionary if most of them hold one kind of value. */
const DICTIONARY_SIZE = 32;
/** An object is also treated as a dictionary if this many of its keys differ only in their digits. */
const NUMBERED_KEYS = 4;
const IDENTIFIER = /^#?[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

export class References {
  /** Set only when the snapshot is of a web page. */
  readonly blink: BlinkNodes | undefined;
  readonly #roles: Uint8Array;
  readonly #dynamicKeys = new Map<NodeIndex, (name: string, target: NodeIndex) => boolean>();

  constructor(
    readonly graph: HeapGraph,
    /** Whether reports may show names that exist only at run time. The texts from this class always include them. */
    readonly showStrings = false,
  ) {
    this.#roles = rolesOf(graph);
    this.blink = BlinkNodes.of(graph);
  }

  of(from: NodeIndex, edge: EdgeIndex): Reference | undefined {
    const { graph } = this;
    const type = graph.edgeType(edge);
    const role = this.#roles[from];
    const to = graph.edgeTarget(edge);
    if (type === 'context') return { kind: 'variable', text: String(graph.edgeName(edge)) };
    if (role === Role.primitive || role === Role.scope || role === Role.realm) return undefined;
    if (this.blink && this.blink.kinds[from] > Native.system) {
      if (type === 'property') return this.#property(from, String(graph.edgeName(edge)), to);
      if (!graph.weakMapPair(edge) && graph.edgeName(edge) !== 'properties')
        return blinkReference(this.blink, from, edge);
    }
    if (role === Role.engine) return this.#fromEngine(from, edge, to);
    if (type === 'element') return ELEMENT;
    if (type === 'property') return this.#property(from, String(graph.edgeName(edge)), to);
    const name = graph.edgeName(edge);
    if (name === 'reactions_or_result') {
      return internal(graph.name(to) === 'system / PromiseReaction' ? PENDING_REACTION : 'result');
    }
    // A proxy stands for its target, and source code reads through it.
    if (graph.name(from) === 'system / JSProxy') return undefined;
    const known = INTERNAL_LINKS.get(name);
    if (known) return known;
    if (type === 'shortcut' && graph.type(from) === 'closure') return INTERNAL_LINKS.get('bindings');
    if (type === 'internal' && graph.weakMapPair(edge)) return internal(WEAKMAP_VALUE);
    if (graph.name(from) === 'FinalizationRegistry' && graph.name(to) === 'system / WeakCell') {
      return internal(FINALIZER_VALUE);
    }
    return isValue(this.#roles[to]) && graph.type(to) !== 'number' ? internal('native reference') : undefined;
  }

  #fromEngine(from: NodeIndex, edge: EdgeIndex, to: NodeIndex): Reference | undefined {
    const { graph } = this;
    if (!isValue(this.#roles[to])) return undefined;
    const type = graph.type(from);
    if (type === 'synthetic' || (type === 'native' && !this.blink)) return { kind: 'handle', text: classOf(graph, to) };
    return graph.edgeName(edge) === 'value' && graph.name(from) === 'system / Cell' ? EXPORT : undefined;
  }

  #property(owner: NodeIndex, name: string, to: NodeIndex): Reference {
    if ((name === '_idleNext' || name === '_idlePrev') && this.graph.name(to) === 'Timeout') return TIMER;
    const symbol = /^<symbol ?(.*)>$/s.exec(name);
    if (symbol) return { kind: 'property', text: `[${symbol[1] || 'symbol'}]` };
    if (this.#isDynamic(owner, name, to)) return ELEMENT;
    if (IDENTIFIER.test(name)) return { kind: 'property', text: `.${name}` };
    const accessor = /^[gs]et (.+)/.exec(name);
    if (accessor && this.graph.type(to) === 'closure') return { kind: 'property', text: `.${accessor[1]}` };
    // Event names match this pattern. Any other key is data, which a report must not show.
    return /^[a-z][a-z:._-]{0,39}$/i.test(name) ? { kind: 'property', text: `['${name}']` } : ELEMENT;
  }

  #isDynamic(owner: NodeIndex, name: string, to: NodeIndex): boolean {
    const { graph } = this;
    if (graph.endEdge(owner) - graph.firstEdge(owner) < DICTIONARY_SIZE && !/\d/.test(name)) return false;
    let test = this.#dynamicKeys.get(owner);
    if (!test) {
      test = this.#dynamicKeyTest(owner);
      if (graph.endEdge(owner) - graph.firstEdge(owner) >= DICTIONARY_SIZE) this.#dynamicKeys.set(owner, test);
    }
    return test(name, to);
  }

  #dynamicKeyTest(owner: NodeIndex): (name: string, target: NodeIndex) => boolean {
    const { graph } = this;
    const pattern = (name: string): string => name.replace(/\d+/g, '0');
    // Closures from one source position count as one kind. The different functions of an API or a prototype do not.
    const sort = (node: NodeIndex): string | number =>
      (graph.type(node) === 'closure' ? graph.child(node, 'shared') : undefined) ?? classOf(graph, node);
    const patterns = new Map<string, number>();
    const sorts = new Map<string | number, number>();
    let total = 0;
    for (let edge = graph.firstEdge(owner); edge < graph.endEdge(owner); edge++) {
      if (graph.edgeType(edge) !== 'property') continue;
      const key = pattern(String(graph.edgeName(edge)));
      const value = sort(graph.edgeTarget(edge));
      patterns.set(key, (patterns.get(key) ?? 0) + 1);
      sorts.set(value, (sorts.get(value) ?? 0) + 1);
      total++;
    }
    const alike = Math.max(DICTIONARY_SIZE, total * 0.6);
    return (name, target) =>
      (patterns.get(pattern(name)) ?? 0) >= NUMBERED_KEYS || (sorts.get(sort(target)) ?? 0) >= alike;
  }
}
