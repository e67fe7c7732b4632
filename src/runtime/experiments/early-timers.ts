import timers from 'node:timers';
import { types } from 'node:util';
import type { Frame } from '../../portable/frame.js';
import { groupBy } from '../../portable/group-by.js';
import { now } from '../event-loop.js';
import type { Timeout } from '../resources/timers.js';
import type { OpenResource, ResourceWatch } from '../resources.js';
import { liveObjects } from './mirror.js';

const { clearTimeout, setTimeout } = timers;

type Listed = Pick<OpenResource, 'stack' | 'delayMs' | 'firesInMs' | 'ref'>;

const isPending = (timer: object | undefined): boolean => (timer as Timeout | undefined)?._destroyed === false;

interface Chosen {
  timer: Timeout;
  /** When the timer is due by the moved schedule. */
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

/** Fires chosen timers by a schedule that can be moved on. Whether the program's clock follows is not decided here. */
export class LeakhoundEarlyTimers {
  /** When each timer is due by the moved schedule. `start` shows whether the program has restarted it since. */
  readonly #due = new WeakMap<Timeout, { start: number | null; ms: number }>();
  /** The timers that were set before the watch began, and that a snapshot led to. */
  readonly #unwatched: WeakRef<object>[] = [];
  #earlier: Listed[] = [];
  #aheadMs = 0;

  constructor(private readonly resources: ResourceWatch) {}

  add(timer: object): void {
    this.#unwatched.push(new WeakRef(timer));
  }

  pending(): PendingTimers[] {
    const bySite = groupBy(this.#list(), ({ stack }) => timerSite(stack));
    return Array.from(bySite, ([site, group]) => ({
      site,
      count: group.length,
      delayMs: group.reduce((longest, { delayMs = 0 }) => Math.max(longest, delayMs), 0),
    }));
  }

  /**
   * Moves the schedule on, and fires what was set at these sites and is due. `sites` gains those that they set in turn.
   * Returns whether a callback was async, and so may still be at work.
   */
  skip(ms: number, sites: Set<string>, isSweep: boolean): boolean {
    let wasAsync = false;
    const chosen = this.move(ms, sites);
    const time = now() + this.#aheadMs;
    const next = this.resources.mark();
    const byDelay = groupBy(chosen, ({ timer }) => timer._idleTimeout);
    for (const { timer, due } of chosen.sort((a, b) => a.due.ms - b.due.ms)) {
      const deadline = now() + FIRINGS.quickMs;
      // Intervals that are set for each iteration are no sweepers, and firing thousands of them often would hang.
      const isOneOfMany = (byDelay.get(timer._idleTimeout)?.length ?? 0) > MAX_STANDING;
      for (let fired = 1, most = FIRINGS.quick; due.ms <= time && !timer._destroyed && fired <= most; fired++) {
        due.ms = timer._repeat === null ? Number.POSITIVE_INFINITY : due.ms + timer._idleTimeout;
        if (timer._repeat === null) this.#due.delete(timer);
        const awaits = types.isPromise(fireTimer(timer));
        wasAsync ||= awaits;
        if (!isSweep || now() > deadline) most = FIRINGS.always;
        if (isOneOfMany || (isSweep && awaits)) break;
      }
      due.ms = Math.max(due.ms, time);
    }
    for (const { stack } of this.resources.listTimers(next)) sites.add(timerSite(stack));
    return wasAsync;
  }

  /** Moves the schedule on, and returns the timers of these sites. */
  move(ms: number, sites: Set<string>): Chosen[] {
    const chosen = this.#chosen(sites);
    this.#aheadMs += Math.round(ms);
    return chosen;
  }

  /** Returns how soon the first timer of these sites is due, unless there is a timer for each entry. */
  nextDueMs(sites: Set<string>): number | undefined {
    const times = this.#chosen(sites).map(({ due }) => due.ms);
    if (times.length === 0 || times.length > MAX_STANDING) return undefined;
    return Math.max(0, Math.ceil(Math.min(...times) - now() - this.#aheadMs));
  }

  #list(): Listed[] {
    return [...this.resources.listTimers(), ...this.#earlier.filter(({ ref }) => isPending(ref?.deref()))];
  }

  /** The watch of a worker thread begins late. This finds the intervals that were set before, by a walk of the heap. */
  findEarlierIntervals(): void {
    const probe = setTimeout(() => {}, 1);
    clearTimeout(probe);
    const watched = new Set(this.resources.listTimers().map(({ ref }) => ref?.deref()));
    const intervals = (liveObjects(Object.getPrototypeOf(probe)) as Timeout[]).filter(
      (timer) => isPending(timer) && timer._repeat && !watched.has(timer),
    );
    this.#earlier = intervals.map((timer) => ({
      // The call that set it is not known, so the intervals of one delay stand for a site.
      stack: [{ name: '', file: 'an earlier interval', line: timer._idleTimeout, column: 0 }],
      delayMs: timer._idleTimeout,
      ref: new WeakRef(timer),
    }));
  }

  #chosen(sites: Set<string>): Chosen[] {
    const byStack = groupBy(this.#list(), ({ stack }) => stack);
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
      known?.start === timer._idleStart ? known : { start: timer._idleStart, ms: now() + this.#aheadMs + firesInMs };
    this.#due.set(timer, due);
    return due;
  }
}

/** Runs a timer's callback now, and returns what that does. */
export function fireTimer(timer: Timeout): unknown {
  const { _onTimeout: callback, _timerArgs: args = [], _idleTimeout: delayMs } = timer;
  if (timer._repeat === null) {
    clearTimeout(timer as unknown as NodeJS.Timeout);
    // The timer is left like one that has fired by itself, which `refresh()` can start again.
    timer._onTimeout = callback;
    timer._idleTimeout = delayMs;
  }
  return callback && Reflect.apply(callback, timer, args);
}
