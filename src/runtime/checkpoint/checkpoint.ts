// A sealed experiment evicts entries, stores false times and queues work, which the teardown would then write out. So
// the program's state is saved before the first false time or size, and restored before the seal is removed.
import timers from 'node:timers';
import { types } from 'node:util';
import v8 from 'node:v8';
import { groupBy } from '../../portable/group-by.js';
import { now } from '../event-loop.js';
import { isObject, textOf } from '../excerpt/reflection.js';
import { MAX_STANDING } from '../experiments/early-timers.js';
import { OBJECT_GROUP, postNow, toLocal } from '../experiments/mirror.js';
import { type Kind, LeakhoundClasses } from './classes.js';
import { closureOf, slotsOf, targetOf } from './hidden-state.js';
import { LeakhoundOwnCode } from './own-code.js';
import { LeakhoundSavedClosure } from './saved-closure.js';
import { LeakhoundSavedObject } from './saved-object.js';

const { clearTimeout, setTimeout } = timers;
const { getHeapStatistics } = v8;
const clone = structuredClone;

/** Beyond these limits, saving would take longer than the experiments, or more memory than the program can spare. */
const MOST = { ms: 6000, objects: 1.5e6, entries: 250_000, heapBytes: 250e6, copiedBytes: 64e6 };
const SAVED_OBJECT_BYTES = 400;
/** A function with more closures than this is created per entry. Reading one closure's variables takes 0.1 ms. */
const MAX_CLOSURES_OF_FUNCTION = 200;
/** A longer string is copied, so that the original can be freed. */
const SHORT_STRING = 32;
const WASM_PAGE_BYTES = 65_536;
const TOO_LARGE = 'its memory is too large to save';

const FUNCTION: Kind = { isOpaque: false, isPlain: false, privateFields: [] };
const OPAQUE: Kind = { ...FUNCTION, isOpaque: true };

function clearedTimer(): object {
  const timer = setTimeout(() => {}, 1);
  clearTimeout(timer);
  return timer;
}
const TIMER = Object.getPrototypeOf(clearedTimer());
const isPendingTimer = (value: unknown): boolean =>
  isObject(value) &&
  !types.isProxy(value) &&
  Object.getPrototypeOf(value) === TIMER &&
  !Reflect.get(value, '_destroyed');

/** Whether a checkpoint is worth trying in a program whose containers have at least this many entries. */
export const canSave = (entries: number): boolean =>
  entries <= MOST.entries && getHeapStatistics().used_heap_size <= MOST.heapBytes;

/**
 * Saves the variables of the program's own functions, the instances of its own classes, the global object, the `roots`,
 * and everything reachable from these through properties, private fields and entries.
 */
export class LeakhoundCheckpoint {
  #objects: LeakhoundSavedObject[] = [];
  #closures: LeakhoundSavedClosure[] = [];
  #obstacle: string | undefined;

  /** Saves nothing without the `live` objects. Functions in the package `files` count as the program's own. */
  constructor(live: object[] | undefined, roots: unknown[], files: string[]) {
    try {
      const saving = live && new LeakhoundSaving(files);
      if (live && saving?.run(live, roots))
        [this.#objects, this.#closures] = [[...saving.objects.values()], saving.closures];
      else this.#obstacle = TOO_LARGE;
    } finally {
      endDebugging();
    }
  }

  /** Returns the reason if the state could not be restored. */
  restore(): string | undefined {
    if (this.#obstacle) return this.#obstacle;
    postNow('Debugger.enable');
    postNow('Debugger.setSkipAllPauses', { skip: false });
    try {
      this.#obstacle = this.#restore();
      return this.#obstacle;
    } finally {
      endDebugging();
    }
  }

  #restore(): string | undefined {
    let lost: string | undefined;
    const waiting = this.#objects.filter(({ ref }) => ref.deref());
    const valueFor = (kept: unknown, current?: unknown): unknown => {
      if (!(kept instanceof LeakhoundSavedObject)) return kept;
      const alive = kept.ref.deref();
      // A loop has replaced its timer. Keep the new timer, because the program must be able to clear it.
      if (kept.prototype === TIMER && isPendingTimer(current) && !isPendingTimer(alive)) return current;
      if (alive) return alive;
      if (kept.canBeMade) {
        waiting.push(kept);
        return kept.make();
      }
      // An evicted entry's timer or callback holds no data that could be written out wrongly, so a dummy will do.
      const standIn = kept.prototype === TIMER ? clearedTimer() : kept.kind === FUNCTION ? () => {} : undefined;
      if (standIn) kept.ref = new WeakRef(standIn);
      else lost ??= `an evicted ${kept.prototype?.constructor?.name ?? 'object'} cannot be made again`;
      return standIn;
    };
    const restoreWaiting = (): void => {
      for (let saved = waiting.pop(); saved; saved = waiting.pop())
        saved.restore(saved.ref.deref() as object, valueFor);
    };
    restoreWaiting();
    const changed = this.#closures.filter((closure) => closure.restore(valueFor));
    restoreWaiting();
    for (const saved of this.#objects) saved.restoreWeakEntries(saved.ref.deref() ?? {}, valueFor);
    restoreWaiting();
    const [stuck] = changed.flatMap((closure) => closure.changedName(valueFor) ?? []);
    return lost ?? (stuck && `the variable ${stuck} cannot be set back`);
  }
}

function endDebugging(): void {
  postNow('Debugger.disable');
  postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
}

/** One walk over the program's state. It holds the objects strongly, so it must be dropped when the walk ends. */
class LeakhoundSaving {
  readonly objects = new Map<object, LeakhoundSavedObject>();
  readonly closures: LeakhoundSavedClosure[] = [];
  readonly #strings = new Map<string, string>();
  readonly #code: LeakhoundOwnCode;
  readonly #classes: LeakhoundClasses;
  readonly #deadline = now() + MOST.ms;
  #copiedBytes = 0;

  constructor(files: string[]) {
    this.#code = new LeakhoundOwnCode(files);
    postNow('Debugger.setSkipAllPauses', { skip: false });
    this.#classes = new LeakhoundClasses(this.#code);
  }

  /** Returns false when the walk exceeded its limit on time or on objects. */
  run(live: object[], roots: unknown[]): boolean {
    const { used_heap_size: used, heap_size_limit: limit } = getHeapStatistics();
    const most = Math.min(MOST.objects, (limit - used) / 3 / SAVED_OBJECT_BYTES);
    this.objects.set(globalThis, new LeakhoundSavedObject(globalThis, { ...FUNCTION, isPlain: true }));
    for (const root of roots) this.#keep(root);
    const all = live.filter((object) => !types.isProxy(object));
    for (const [prototype, instances] of groupBy(all, Object.getPrototypeOf))
      for (const instance of this.#classes.isOwn(prototype) ? instances : [])
        if (!Object.hasOwn(instance, 'constructor')) this.#keep(instance);
    const functions = all.filter((object) => typeof object === 'function');
    for (const [text, closures] of groupBy(functions, textOf)) {
      if (now() > this.#deadline) return false;
      if (this.#code.mayHave(text)) this.#saveClosures(closures.slice(0, MAX_CLOSURES_OF_FUNCTION));
    }
    // A Map's iterator also visits the entries that are added during the loop.
    for (const [object, saved] of this.objects) {
      if (this.objects.size > most || now() > this.#deadline) return false;
      saved.save(object, this.#keep);
    }
    this.#pinFew();
    return true;
  }

  #saveClosures(closures: object[]): void {
    for (const fn of closures) {
      const { scriptId = '', isTopLevel, scopes } = closureOf(fn);
      if (isTopLevel || !this.#code.scriptIds.has(scriptId)) continue;
      this.#keep(fn);
      this.closures.push(new LeakhoundSavedClosure(fn, scopes(), this.#keep));
    }
  }

  readonly #keep = (value: unknown): unknown => {
    if (typeof value === 'string') return value.length > SHORT_STRING ? this.#copyOf(value) : value;
    if (!isObject(value)) return value;
    const known = this.objects.get(value);
    if (known) return known;
    const isProxy = types.isProxy(value);
    const isOpaque = isProxy || ArrayBuffer.isView(value) || types.isModuleNamespaceObject(value);
    const kind = isOpaque ? OPAQUE : typeof value === 'function' ? FUNCTION : this.#classes.kindOf(value);
    const saved = new LeakhoundSavedObject(value, kind);
    this.objects.set(value, saved);
    if (isProxy) this.#keep(targetOf(value));
    else if (ArrayBuffer.isView(value)) saved.bytes = this.#bytesOf(value);
    return saved;
  };

  #copyOf(text: string): string {
    const known = this.#mayCopy(text.length, 0) ? this.#strings.get(text) : text;
    if (known !== undefined) return known;
    this.#copiedBytes += text.length;
    const copy = clone(text);
    this.#strings.set(text, copy);
    return copy;
  }

  /** Copies a view's bytes, unless its memory is shared with another thread or belongs to WebAssembly. */
  #bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array | undefined {
    if (types.isSharedArrayBuffer(buffer) || byteLength === 0 || !this.#mayCopy(byteLength, byteLength))
      return undefined;
    if (buffer.byteLength % WASM_PAGE_BYTES === 0 && toLocal(slotsOf(buffer)('[[WebAssemblyMemory]]')))
      return undefined;
    return new Uint8Array(buffer, byteOffset, byteLength).slice();
  }

  #mayCopy(bytes: number, counted: number): boolean {
    const fits = this.#copiedBytes + bytes <= MOST.copiedBytes;
    if (fits) this.#copiedBytes += counted;
    return fits;
  }

  /** Keeps alive the objects that cannot be recreated, except per-entry ones, whose freeing is under test. */
  #pinFew(): void {
    const needed = [...this.objects].filter(([, saved]) => !saved.canBeMade);
    const sortOf = ([object, { kind, prototype }]: (typeof needed)[number]): unknown =>
      kind === FUNCTION ? textOf(object) : prototype;
    for (const group of groupBy(needed, sortOf).values())
      for (const [object, saved] of group.length <= MAX_STANDING ? group : []) saved.pinned = object;
  }
}
