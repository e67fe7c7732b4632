import { AsyncLocalStorage } from 'node:async_hooks';
import type { Frame } from '../portable/frame.js';
import type { OpenResource } from '../runtime/resources.js';
import { callerOf } from './runner-code.js';

type Callback = (...args: unknown[]) => unknown;

function siteOf(stack: readonly Frame[]): string | undefined {
  const caller = callerOf(stack);
  return caller && `${caller.file}:${caller.line}:${caller.column}`;
}

/**
 * A poll or a retry that one test leaves sets its timer again while the next runs, which is no fault of that one.
 * Only timers from a line that has left one before are excused: a leftover may also be a queue that does the work of
 * later tests.
 */
export class LeakhoundLeftoverTimers {
  /** It slows promises before Node 24, but only from when a leftover first fires. */
  readonly #firing = new AsyncLocalStorage<true>();
  readonly #sites = new Set<string | undefined>();

  follow(resources: readonly OpenResource[]): void {
    for (const { ref, stack, delayMs } of resources) {
      const timer = delayMs === undefined ? undefined : (ref?.deref() as { _onTimeout?: Callback | null } | undefined);
      if (!timer?._onTimeout) continue;
      this.#sites.add(siteOf(stack));
      timer._onTimeout = new Proxy(timer._onTimeout, this);
    }
  }

  /** The Proxy trap of each leftover's callback. */
  apply(callback: Callback, timer: unknown, args: unknown[]): unknown {
    const call = () => Reflect.apply(callback, timer, args);
    return this.#sites.size > 0 ? this.#firing.run(true, call) : call();
  }

  isRepeat(stack: readonly Frame[]): boolean {
    return this.#firing.getStore() === true && this.#sites.has(siteOf(stack));
  }

  forget(): void {
    this.#sites.clear();
    this.#firing.disable();
  }
}
