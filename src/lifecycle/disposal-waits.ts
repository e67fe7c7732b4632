import { AsyncLocalStorage } from 'node:async_hooks';
import { shared } from './shared-state.js';

const state = () => shared('disposals', () => ({ current: new AsyncLocalStorage<RunningDisposal>(), running: 0 }));

/** An asynchronous disposal. It records which others it waits for, so that none ends up waiting for itself. */
export class RunningDisposal {
  readonly waitsFor = new Set<RunningDisposal>();
  #done: Promise<void> | undefined;

  start(work: () => Promise<void>): Promise<void> {
    const all = state();
    const caller = all.current.getStore();
    caller?.waitsFor.add(this);
    all.running++;
    this.#done = all.current.run(this, work).finally(() => {
      // Drop the references, because a timer started by a clean-up keeps this object as its async context.
      this.#done = undefined;
      this.waitsFor.clear();
      caller?.waitsFor.delete(this);
      // Before Node 24, an enabled AsyncLocalStorage slows every promise of the process.
      if (--all.running === 0) all.current.disable();
    });
    return this.#done;
  }

  /** Settles with the disposal, or at once for a caller that the disposal is itself waiting for. */
  join(): Promise<void> {
    const caller = state().current.getStore();
    const awaited = new Set<RunningDisposal>([this]);
    for (const each of awaited) for (const next of each.waitsFor) awaited.add(next);
    if (!this.#done || (caller && awaited.has(caller))) return Promise.resolve();
    caller?.waitsFor.add(this);
    return this.#done;
  }
}
