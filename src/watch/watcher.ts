import timers from 'node:timers';
import { errorMessage } from '../portable/errors.js';
import { now } from '../runtime/event-loop.js';
import type { LeakhoundInvestigation } from './investigation.js';
import { logNotice } from './log.js';
import { LeakhoundMemory } from './memory.js';
import { resolveOptions, type WatchOptions, type WatchSettings } from './options.js';

const { setTimeout, clearTimeout } = timers;

const TICK_MS = 1000;
/** The code that investigates is loaded at this tick, when the program has started. */
const FIRST_INVESTIGATION = 2;
/** The ticks may take this share of the time, over a period that is long enough to even out a collection in one. */
const BUDGET = { share: 0.02, periodMs: 60_000, longestTickMs: 64_000 };
/** The watch ends after this many errors of its own. */
const MAX_ERRORS = 3;

/** Runs the watch's ticks, and keeps them from doing harm: they hold no handle, throw nothing, and keep to a budget. */
export class LeakhoundWatcher {
  isStopped = false;
  #options: WatchOptions = {};
  #settings: WatchSettings = resolveOptions({}).settings;
  #memory: LeakhoundMemory | undefined;
  #investigation: LeakhoundInvestigation | undefined;
  #timer = setTimeout(() => void this.#tick(), TICK_MS).unref();
  #tickMs = TICK_MS;
  #ticks = 0;
  #errors = 0;
  #period = { start: now(), spentMs: 0 };

  configure(options: WatchOptions): void {
    try {
      this.#options = { ...this.#options, ...options };
      const { settings, problems } = resolveOptions(this.#options);
      this.#settings = settings;
      for (const problem of problems) logNotice(problem);
    } catch (error) {
      this.#fail(error);
    }
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.#timer);
    this.#memory?.stop();
    this.#investigation?.stop();
  }

  async #tick(): Promise<void> {
    try {
      if (++this.#ticks >= FIRST_INVESTIGATION && this.#memory && !this.#investigation) {
        const { LeakhoundInvestigation } = await import('./investigation.js');
        this.#investigation = new LeakhoundInvestigation(this.#memory, () => this.#settings, this.#fail);
      }
      if (this.isStopped) return;
      const began = now();
      this.#memory ??= new LeakhoundMemory(() => now() / 1000);
      this.#memory.read();
      this.#investigation?.tick(this.#tickMs / TICK_MS);
      this.#account(now() - began);
    } catch (error) {
      this.#fail(error);
    }
    if (!this.isStopped) this.#timer = setTimeout(() => void this.#tick(), this.#tickMs).unref();
  }

  #account(spentMs: number): void {
    this.#period.spentMs += spentMs;
    const lengthMs = now() - this.#period.start;
    if (this.#period.spentMs > BUDGET.share * BUDGET.periodMs && this.#tickMs < BUDGET.longestTickMs) {
      this.#tickMs *= 4;
      const share = Math.round((100 * this.#period.spentMs) / lengthMs);
      logNotice(
        `The watch took ${share}% of the time, which is over its budget. It now reads memory every ${this.#tickMs / 1000} s.`,
      );
    } else if (lengthMs < BUDGET.periodMs) return;
    this.#period = { start: now(), spentMs: 0 };
  }

  readonly #fail = (error: unknown): void => {
    const isLast = ++this.#errors >= MAX_ERRORS;
    try {
      if (isLast) this.stop();
      logNotice(
        `The watch ${isLast ? 'has stopped after' : 'goes on after'} an error of its own: ${errorMessage(error).split('\n')[0]}`,
      );
    } catch {
      // Nothing may be thrown into the program, not even when stderr is gone.
    }
  };
}
