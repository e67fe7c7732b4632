import inspector from 'node:inspector';
import { isMainThread } from 'node:worker_threads';
import type { Frame } from '../../portable/frame.js';
import { captureStack } from '../stack.js';
import { LeakhoundField } from '../writes/growing-field.js';
import { hasUsersFrame, LeakhoundAsyncOrigins, type TimerOrigin } from './async-origins.js';
import { type ContainerReading, commonest, LeakhoundContainerLab } from './container-lab.js';
import { sizeOf, type Undo, valuesOf } from './containers.js';
import { answerPauses } from './local-debugger.js';
import { objectById } from './mirror.js';
import { quickenShift } from './quick-shift.js';

/** This many of the oldest entries show whether the entries that are evicted are also freed. */
const MARKED_ENTRIES = 30;

/** Adds to the lab what only a program needs: its own debugger, and ways to follow single entries. */
export class LeakhoundReceivers extends LeakhoundContainerLab<readonly Frame[]> {
  #stopAnswering: Undo | undefined;
  #origins: LeakhoundAsyncOrigins | undefined;

  constructor() {
    super(objectById, captureStack);
  }

  override read(): ContainerReading[] {
    return super.read().map(({ size, slots, writes }, at) => {
      const { ref, receiver, first, marked } = this.watched[at];
      const { isContainer, hasListeners, field } = receiver;
      const object = ref?.deref();
      const [now] = object && isContainer && first !== undefined ? valuesOf(object) : [];
      const lostFirst = !Object.is(now, first instanceof WeakRef ? first.deref() : first);
      if (object && field) size = new LeakhoundField(object, field.key, field.link).size;
      else if (object && hasListeners) size = sizeOf(object);
      const isFreed = !object && marked.length > 0 && marked.every((entry) => !entry.deref());
      return { size, slots, writes, lostFirst, isFreed };
    });
  }

  /** With a debugger attached from outside, a pause would wait for that debugger. */
  protected mayPause(): boolean {
    return !(isMainThread && inspector.url());
  }

  override catchWrites(surroundings: boolean): void {
    if (surroundings && this.mayPause()) this.#stopAnswering ??= answerPauses();
    super.catchWrites(this.#stopAnswering !== undefined);
  }

  protected override stopCatching(): void {
    super.stopCatching();
    this.#stopAnswering?.();
    this.#stopAnswering = undefined;
  }

  /** From here on, the stack of each write and each timer goes on to the user's call that led to it. */
  followOrigins(): void {
    const origins = new LeakhoundAsyncOrigins();
    this.#origins = origins;
    this.stackBelow = (callee) => origins.continued(captureStack(callee));
    for (const { stacks } of this.watched) stacks.length = 0;
  }

  endOrigins(): { writers: (readonly Frame[] | undefined)[]; timers: TimerOrigin[] } {
    const timers = this.#origins?.stop() ?? [];
    [this.#origins, this.stackBelow] = [undefined, captureStack];
    return { writers: this.watched.map(({ stacks }) => commonest(stacks.filter(hasUsersFrame))), timers };
  }

  /** Lets entries leave a long array quickly. Their writes are not caught until `catchWrites` is called again. */
  quickenArrays(): void {
    for (const watched of this.watched) {
      const array = watched.ref?.deref();
      if (!Array.isArray(array)) continue;
      watched.undo?.();
      watched.undo = quickenShift(array);
    }
  }

  /** Remembers the first entries of each container, which are the first to go. */
  markEntries(): void {
    for (const watched of this.watched) {
      const container = watched.receiver.isContainer ? watched.ref?.deref() : undefined;
      const objects = new Set<object>();
      for (const value of container ? valuesOf(container) : []) {
        if (Object(value) === value && objects.add(value as object).size >= MARKED_ENTRIES) break;
      }
      watched.marked = Array.from(objects, (object) => new WeakRef(object));
      const [first] = container ? valuesOf(container) : [];
      watched.first = Object(first) === first ? watched.marked[0] : first;
    }
  }

  /** Copies each array, because a write to an element that an array already has cannot be caught. */
  copyArrays(): void {
    for (const watched of this.watched) {
      const array = watched.ref?.deref();
      watched.copy = Array.isArray(array) ? Object.values(array) : undefined;
    }
  }

  /** For each receiver, whether an element has been set since `copyArrays`. */
  changedArrays(): boolean[] {
    return this.watched.map((watched) => {
      const [copy = [], values] = [watched.copy, watched.copy && Object.values(watched.ref?.deref() ?? [])];
      watched.copy = undefined;
      return copy.some((value, at) => !Object.is(value, values?.[at]));
    });
  }

  /** For each container, whether most of the marked entries that have left it are still alive. Collect first. */
  keptElsewhere(): boolean[] {
    return this.watched.map(({ ref, marked }) => {
      const container = ref?.deref();
      const inside = new Set(container && marked.length > 0 ? valuesOf(container) : []);
      const left = marked.map((entry) => entry.deref()).filter((entry) => !entry || !inside.has(entry));
      return left.filter((entry) => entry).length > Math.max(2, left.length / 2);
    });
  }

  /** Calls `use` with the live receivers, while no write to them is caught. */
  protected withoutTraps(use: (receivers: unknown[]) => void): void {
    const trapped = this.watched.filter(({ undo }) => undo);
    for (const { undo } of trapped) undo?.();
    use(this.watched.map(({ ref }) => ref?.deref()));
    for (const watched of trapped) watched.undo = undefined;
    if (trapped.length > 0) this.catchWrites(false);
  }
}
