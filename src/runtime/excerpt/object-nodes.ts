// Turns live objects into nodes with the names and edges that V8 would give them in a snapshot. Sizes are estimates.
import { types } from 'node:util';
import { toRemote } from '../experiments/mirror.js';
import type { ExcerptGraph, ExcerptNode, Place } from './excerpt-graph.js';
import type { LeakhoundLoadedScripts } from './loaded-scripts.js';
import { classesOf, entriesOf, type Hidden, hiddenOf, isObject, nameOf, ownValue, textOf } from './reflection.js';
import type { NodeType } from './snapshot-types.js';

/** The sizes of V8's structures on a 64-bit machine. */
export const BYTES = { slot: 8, header: 16, object: 24, scope: 32, closure: 64, builtIn: 96, unreadStack: 500 };
/** This exceeds the budgets of all searches together. Beyond it, not even the place of a class is looked up. */
const MAX_INSPECTIONS = 12_000;
/** A longer string is not read, because reading makes V8 flatten it. */
const NAMED_CHARACTERS = 256;
/** A longer string is not even compared with other strings. */
const COMPARED_CHARACTERS = 100_000;

const byteLength = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), 'byteLength')?.get;
const bufferLength = Object.getOwnPropertyDescriptor(ArrayBuffer.prototype, 'byteLength')?.get;

function baseSize(object: object): number {
  if (typeof object === 'function') return BYTES.closure;
  if (types.isNativeError(object)) return BYTES.unreadStack;
  return types.isDate(object) || types.isPromise(object) || ArrayBuffer.isView(object) ? BYTES.builtIn : BYTES.object;
}

const lacksConstructor = (prototype: object | null): prototype is object =>
  prototype !== null && !types.isProxy(prototype) && !Object.hasOwn(prototype, 'constructor');

/** Returns an object's off-heap size: 0 for a native object of Node or an addon, undefined for an ordinary one. */
function nativeBytes(object: object): number | undefined {
  if (types.isTypedArray(object)) return Number(byteLength?.call(object));
  if (types.isArrayBuffer(object)) return Number(bufferLength?.call(object));
  const [type] = typeof object === 'function' || types.isProxy(object) ? [] : classesOf(object);
  const isNative = type && !(nameOf(type) in globalThis) && textOf(type).endsWith('{ [native code] }');
  return isNative && !types.isProxy(type) && !types.isGeneratorObject(object) ? 0 : undefined;
}

/** Creates one node for each value on first use. A new node has no edges to other values yet. */
export class ObjectNodes {
  readonly byValue = new Map<unknown, ExcerptNode>();
  readonly #objects = new Map<ExcerptNode, object>();
  /** The number of inspector calls so far. They take most of the time. */
  inspections = 0;
  readonly #hidden = new Map<object, Hidden>();
  readonly #classNames = new Map<object, string>();
  readonly #shared = new Map<string, ExcerptNode>();
  readonly #scriptNodes = new Map<string, ExcerptNode>();

  constructor(
    readonly graph: ExcerptGraph,
    readonly scripts: LeakhoundLoadedScripts,
  ) {
    // With these nodes present, the analysis treats a name that is in no script as data and keeps it out of reports.
    const source = graph.add('string', '');
    graph.add('array', '(constant pool)');
    for (const { scriptId, url } of scripts.byId.values())
      this.#scriptNodes.set(scriptId, graph.add('code', `system / Script / ${url}`).link('internal', 'source', source));
  }

  /** Returns a value's node, or undefined for leakhound's own objects and for values with no memory of their own. */
  of(value: unknown): ExcerptNode | undefined {
    if (typeof value === 'string') return this.#string(value);
    if (!isObject(value)) return undefined;
    const known = this.byValue.get(value);
    if (known) return known;
    const [type, name] = this.#describe(value);
    if (name.startsWith('Leakhound')) return undefined;
    const node = this.graph.add(type, name, types.isProxy(value) ? BYTES.scope : baseSize(value));
    const outside = nativeBytes(value);
    if (outside !== undefined)
      node.link('internal', 'backing_store', this.graph.add('native', 'system / Data', outside));
    this.byValue.set(value, node);
    this.#objects.set(node, value);
    return node;
  }

  objectOf(node: ExcerptNode): object | undefined {
    return this.#objects.get(node);
  }

  hiddenOf(object: object): Hidden {
    const known = this.#hidden.get(object);
    if (known) return known;
    this.inspections++;
    const hidden = hiddenOf(object);
    this.#hidden.set(object, hidden);
    return hidden;
  }

  /** Records where a function is defined. All its closures share one code node, which leads to the script. */
  locate(closure: ExcerptNode, place: Place | undefined): void {
    if (!place || closure.place) return;
    const key = `${place.scriptId}:${place.lineNumber}:${place.columnNumber}`;
    const shared =
      this.#shared.get(key) ??
      this.graph.add('code', closure.name).link('internal', 'script', this.#scriptNodes.get(place.scriptId));
    this.#shared.set(key, shared);
    closure.link('internal', 'shared', shared).place = place;
  }

  placeOfClass(object: object): Place | undefined {
    const prototype = Reflect.getPrototypeOf(object);
    // A hand-made prototype has no `constructor`, so use one of its methods, which are usually defined nearby.
    const isMethod = (value: unknown): value is object => typeof value === 'function';
    const [type] = lacksConstructor(prototype)
      ? entriesOf(prototype)
          .map(([, value]) => value)
          .filter(isMethod)
      : classesOf(object);
    const node = this.of(type);
    if (!node || types.isProxy(type) || textOf(type).endsWith('{ [native code] }')) return undefined;
    if (!node.place && this.inspections < MAX_INSPECTIONS) this.locate(node, this.hiddenOf(type).place);
    return node.place;
  }

  #string(text: string): ExcerptNode {
    const isCompared = text.length <= COMPARED_CHARACTERS;
    const node =
      (isCompared ? this.byValue.get(text) : undefined) ??
      this.graph.add(
        'string',
        text.length <= NAMED_CHARACTERS ? text : '',
        BYTES.header + BYTES.slot / 2 + text.length,
      );
    if (isCompared) this.byValue.set(text, node);
    return node;
  }

  /** V8 names an object after the function that made it. Only the inspector knows that; ask once per prototype. */
  #classNameOf(object: object): string {
    const prototype = Reflect.getPrototypeOf(object);
    if (prototype === null || prototype === Object.prototype || Object.hasOwn(object, 'constructor')) return 'Object';
    // The inspector would read an error's stack and message.
    if (types.isNativeError(object)) return classesOf(object).map(nameOf).find(Boolean) ?? 'Error';
    const name = this.#classNames.get(prototype) ?? toRemote(object)?.className ?? 'Object';
    this.#classNames.set(prototype, name);
    return name;
  }

  #describe(object: object): [NodeType, string] {
    if (types.isProxy(object)) return ['hidden', 'system / JSProxy'];
    if (typeof object === 'function') return ['closure', nameOf(object)];
    if (types.isRegExp(object)) return ['regexp', ''];
    if (types.isGeneratorObject(object)) return ['object', 'Generator'];
    const tag = ownValue(object, Symbol.toStringTag);
    const name = this.#classNameOf(object);
    return ['object', name === 'Object' && typeof tag === 'string' ? tag : name];
  }
}
