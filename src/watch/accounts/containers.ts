// The account of each long-lived container that a burst has found. A reading takes a fixed time, whatever its size.
import { types } from 'node:util';
import type { Frame } from '../../portable/frame.js';
import { classesOf, isObject, nameOf } from '../../runtime/excerpt/reflection.js';
import { sizeOf } from '../../runtime/experiments/containers.js';
import { listenerListsOf } from '../../runtime/writes/listeners.js';
import { PROOF } from '../../verdict/proof.js';
import { LeakhoundSeries } from '../series.js';

/** This many of a container's oldest entries show whether its old entries go. */
const MARKED = 16;

const lengthOf = (container: object): number => (Array.isArray(container) ? container.length : sizeOf(container));

function firstOf(entries: Iterable<unknown>, count: number): unknown[] {
  const first: unknown[] = [];
  for (const entry of entries) if (first.push(entry) >= count) break;
  return first;
}

function* listenersOf(target: object): Iterable<unknown> {
  const [longest] = (listenerListsOf(target) ?? []).sort((a, b) => b.size - a.size);
  for (let link = longest?.next; link; link = link.next) yield link;
}

/** The keys or entries at each end where the oldest may be. Only an array can get its new entries at the front. */
function endsOf(container: object, count: number): unknown[][] {
  if (types.isMap(container)) return [firstOf(Map.prototype.keys.call(container), count)];
  if (types.isSet(container)) return [firstOf(Set.prototype.values.call(container), count)];
  if (!Array.isArray(container)) return [firstOf(listenersOf(container), count)];
  const at = (index: number): unknown => Array.prototype.at.call(container, index);
  return [0, 1].map((fromEnd) => Array.from({ length: count }, (_, index) => at(fromEnd ? -1 - index : index)));
}

/** What an entry is called in a finding. It reads only names from the source, and runs none of the program's code. */
function titleOf(entry: unknown): string {
  if (!isObject(entry)) return typeof entry;
  if (typeof entry === 'function') return `function ${nameOf(entry).replace(/^bound /, '')}`.trim();
  return types.isProxy(entry) ? 'Proxy' : nameOf(classesOf(entry)[0] ?? Object) || 'Object';
}

export class LeakhoundContainerAccount {
  readonly sizes = new LeakhoundSeries();
  readonly ref: WeakRef<object>;
  readonly type: 'Map' | 'Set' | 'Array' | 'EventTarget';
  readonly title: string;
  /** How long the oldest entries have stayed, and the longest that they stayed before they went. */
  stayedSeconds = 0;
  longestLifetime = 0;
  #marks: unknown[][] | undefined;
  #markedAt = 0;

  /** `args` are those of a write. */
  constructor(
    container: object,
    readonly stack: readonly Frame[],
    args: unknown[],
  ) {
    this.ref = new WeakRef(container);
    const isListeners = container instanceof EventTarget;
    this.type = types.isMap(container) ? 'Map' : types.isSet(container) ? 'Set' : isListeners ? 'EventTarget' : 'Array';
    this.title = titleOf(args[this.type === 'Map' || isListeners ? 1 : 0]);
  }

  /** Returns false once the container has been collected. */
  read(seconds: number): boolean {
    const container = this.ref.deref();
    if (!container) return false;
    this.sizes.add(seconds, lengthOf(container));
    if (this.#marks && !this.#keepsMarked(container)) {
      this.longestLifetime = Math.max(this.longestLifetime, seconds - this.#markedAt);
      this.#marks = undefined;
    }
    if (!this.#marks && this.sizes.latest >= PROOF.entries && this.sizes.gain > 0) {
      const weakly = (entry: unknown): unknown => (isObject(entry) ? new WeakRef(entry) : entry);
      [this.#marks, this.#markedAt] = [endsOf(container, MARKED).map((end) => end.map(weakly)), seconds];
    }
    this.stayedSeconds = this.#marks ? seconds - this.#markedAt : 0;
    return true;
  }

  #keepsMarked(container: object): boolean {
    return endsOf(container, MARKED).some((end, at) => {
      const marked = (this.#marks?.[at] ?? []).map((mark) => (mark instanceof WeakRef ? mark.deref() : mark));
      return marked.filter((entry) => entry !== undefined && end.includes(entry)).length > MARKED / 2;
    });
  }
}
