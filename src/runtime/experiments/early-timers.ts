import timers from 'node:timers';
import { types } from 'node:util';
import { now } from '../event-loop.js';
import { groupBy } from '../group-by.js';
import type { ResourceWatch } from '../resources.js';
import type { Frame } from '../sources/frame.js';
import { clockAheadMs, moveClock } from './clock.js';

const { clearTimeout } = timers;

/** The fields of Node's Timeout, the same from Node 20 to 26. */
interface Timeout {
  _onTimeout: ((...args: unknown[]) => unknown) | null;
  _timerArgs?: unknown[];
  _idleTimeout: number;
  _idleStart: number;
  _repeat: number | null;
  _destroyed: boolean;
}

interface Chosen {
  timer: Timeout;
  /** By the moved clock. */
  due: { ms: number };
}

/** The timers that one call has set, with the longest of their delays. */
export interface PendingTimers {
  site: string;
  count: number;
  delayMs: number;
}

/**
 * An interval that is due more often than this in a step loses the rest. A sweeper that awaits nothing may tell the time
 * by counting its runs, and gets more while they are quick. One that awaits is fired once, as it is then under way.
 */
const FIRINGS = { always: 20, quick: 2000, quickMs: 20 };

/** A call that has set more timers than this sets them for the iterations. */
export const MAX_STANDING = 50;

/** The call that set a timer. A timer that sets itself again has another stack each time, but the same call. */
export function timerSite(stack: readonly Frame[]): string {
  const frame = stack.find(({ file }) => !file.startsWith('node:'));
  return frame ? `${frame.file}:${frame.line}:${frame.column}` : '';
}

/** Fires chosen timers when the moved clock has passed their time. */
export class LeakhoundEarlyTimers {
  /** By the moved clock. `start` tells when the program has restarted the timer since. */
  readonly #due = new WeakMap<Timeout, { start: number; ms: number }>();
  /** Those that were set before the watch began, and that a snapshot led to. */
  readonly #unwatched: WeakRef<object>[] = [];

  constructor(private readonly resources: ResourceWatch) {}

  add(timer: object): void {
    this.#unwatched.push(new WeakRef(timer));
  }

  pending(): PendingTimers[] {
    const bySite = groupBy(this.resources.listTimers(), ({ stack }) => timerSite(stack));
    return Array.from(bySite, ([site, group]) => ({
      site,
      count: group.length,
      delayMs: group.reduce((longest, { delayMs = 0 }) => Math.max(longest, delayMs), 0),
    }));
  }

  /** Moves the clock on, and fires what was set at these sites and is due. `sites` gains those that they set in turn. */
  skip(ms: number, sites: Set<string>, isSweep: boolean): void {
    const chosen = this.move(ms, sites);
    const time = now() + clockAheadMs();
    const next = this.resources.mark();
    for (const { timer, due } of chosen.sort((a, b) => a.due.ms - b.due.ms)) {
      const deadline = now() + FIRINGS.quickMs;
      for (let fired = 1, most = FIRINGS.quick; due.ms <= time && !timer._destroyed && fired <= most; fired++) {
        due.ms = timer._repeat === null ? Number.POSITIVE_INFINITY : due.ms + timer._idleTimeout;
        const awaits = types.isPromise(this.#fire(timer));
        if (!isSweep || now() > deadline) most = FIRINGS.always;
        if (isSweep && awaits) break;
      }
      due.ms = Math.max(due.ms, time);
    }
    for (const { stack } of this.resources.listTimers(next)) sites.add(timerSite(stack));
  }

  /** Moves the clock on, and returns the timers of these sites. */
  move(ms: number, sites: Set<string>): Chosen[] {
    const chosen = this.#chosen(sites);
    moveClock(ms);
    return chosen;
  }

  /** In how long the first timer of these sites is due, unless there is one for each entry. */
  nextDueMs(sites: Set<string>): number | undefined {
    const times = this.#chosen(sites).map(({ due }) => due.ms);
    if (times.length === 0 || times.length > MAX_STANDING) return undefined;
    return Math.max(0, Math.ceil(Math.min(...times) - now() - clockAheadMs()));
  }

  #chosen(sites: Set<string>): Chosen[] {
    const byStack = groupBy(this.resources.listTimers(), ({ stack }) => stack);
    const watched = [...byStack].flatMap(([stack, timers]) => (sites.has(timerSite(stack)) ? timers : []));
    return [...watched, ...this.#unwatched.map((ref) => ({ ref, firesInMs: undefined }))].flatMap(
      ({ ref, firesInMs }) => {
        const timer = ref?.deref() as Timeout | undefined;
        return timer && !timer._destroyed ? { timer, due: this.#dueOf(timer, firesInMs ?? timer._idleTimeout) } : [];
      },
    );
  }

  #dueOf(timer: Timeout, firesInMs: number): { ms: number } {
    const known = this.#due.get(timer);
    const due =
      known?.start === timer._idleStart ? known : { start: timer._idleStart, ms: now() + clockAheadMs() + firesInMs };
    this.#due.set(timer, due);
    return due;
  }

  #fire(timer: Timeout): unknown {
    const { _onTimeout: callback, _timerArgs: args = [], _idleTimeout: delayMs } = timer;
    if (timer._repeat === null) {
      clearTimeout(timer as unknown as NodeJS.Timeout);
      this.#due.delete(timer);
      // As one that has fired by itself, which `refresh()` can start again.
      timer._onTimeout = callback;
      timer._idleTimeout = delayMs;
    }
    return callback?.apply(timer, args);
  }
}
