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
 * A poll or retry that one test leaves behind sets its timer again during the next test, which is not to blame. A new
 * timer is excused only if its line has left a timer before, because a leftover timer may also drive a queue that does
 * the work of later tests.
 */
export class LeakhoundLeftoverTimers {
  /** This storage slows promises before Node 24, but only after a leftover timer first fires. */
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

  /** The Proxy trap through which the callback of each leftover timer runs. */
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
