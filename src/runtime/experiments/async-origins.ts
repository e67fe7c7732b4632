// A package often adds to a container, or has Node set a timer, long after the user's call has returned. The stack then
// has none of the user's frames, so for a few iterations each promise and callback remembers the call that led to it.
import { executionAsyncResource } from 'node:async_hooks';
import v8 from 'node:v8';
import type { Frame } from '../../portable/frame.js';
import { groupBy } from '../../portable/group-by.js';
import { enableInitHook } from '../resources/init-hook.js';
import type { Timeout } from '../resources/timers.js';
import { captureStack } from '../stack.js';

type Stack = readonly Frame[];

/** Timers that were set by one call while the origins were followed, and are still pending. */
export interface TimerOrigin {
  callbackName: string;
  delayMs: number;
  stack: Stack;
  count: number;
}

/** A stack takes about 20 µs, so this many take under half a second. */
const MAX_STACKS = 20_000;

export const hasUsersFrame = (stack: Stack): boolean =>
  stack.some(({ file }) => !file.startsWith('node:') && !/[\\/]node_modules[\\/]/.test(file));

export class LeakhoundAsyncOrigins {
  /** For each promise or callback, the latest stack with a frame of the user's that led to it. */
  readonly #origins = new WeakMap<object, Stack>();
  readonly #running: object[] = [];
  readonly #timers: { ref: WeakRef<Timeout>; stack: Stack }[] = [];
  readonly #seenTimers = new WeakSet<object>();
  readonly #joined = new Map<Stack, Map<Stack, Stack>>();
  readonly #stops: (() => void)[];
  #stacks = 0;

  constructor() {
    const stopPromises = v8.promiseHooks.createHook({
      init: (promise) => this.#note(promise, false),
      before: (promise) => void this.#running.push(promise),
      after: () => void this.#running.pop(),
    });
    const stopOthers = enableInitHook((_id, type, _trigger, resource) => {
      if (type !== 'PROMISE') this.#note(resource, type === 'Timeout' && '_idleTimeout' in resource);
    });
    this.#stops = [() => stopPromises(), stopOthers];
  }

  get #current(): Stack | undefined {
    return this.#origins.get(this.#running.at(-1) ?? executionAsyncResource());
  }

  #note(resource: object, isTimer: boolean): void {
    const stack = this.#stacks++ < MAX_STACKS ? captureStack() : [];
    const origin = hasUsersFrame(stack) ? stack : this.#current;
    if (origin) this.#origins.set(resource, origin);
    // A timer that is refreshed after it has fired is announced again, by code that did not set it.
    if (!isTimer || this.#seenTimers.has(resource)) return;
    this.#seenTimers.add(resource);
    this.#timers.push({ ref: new WeakRef(resource as Timeout), stack: this.continued(stack) });
  }

  /** Appends the user's call to a stack that lacks it. Equal stacks give the same array. */
  continued(stack: Stack): Stack {
    const origin = hasUsersFrame(stack) ? undefined : this.#current;
    if (!origin) return stack;
    const byOrigin = this.#joined.get(stack) ?? new Map<Stack, Stack>();
    const joined = byOrigin.get(origin) ?? [...stack, ...origin];
    this.#joined.set(stack, byOrigin.set(origin, joined));
    return joined;
  }

  /** Removes the hooks, and returns the timers that are still pending. */
  stop(): TimerOrigin[] {
    for (const stop of this.#stops) stop();
    const pending = this.#timers.flatMap(({ ref, stack }) => {
      const timer = ref.deref();
      return timer && !timer._destroyed ? { timer, stack } : [];
    });
    return Array.from(groupBy(pending, ({ stack }) => stack).values(), ([{ timer, stack }, ...others]) => ({
      callbackName: timer._onTimeout?.name ?? '',
      delayMs: timer._idleTimeout,
      stack,
      count: others.length + 1,
    }));
  }
}
