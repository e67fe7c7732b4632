import timers from 'node:timers';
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

/** A sweeper may take only so many entries at a time. An interval that is due more often than this loses the rest. */
const MAX_FIRINGS = 20;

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
  skip(ms: number, sites: Set<string>): void {
    const chosen = this.move(ms, sites);
    const time = now() + clockAheadMs();
    const next = (this.resources.listTimers().at(-1)?.serial ?? -1) + 1;
    for (const { timer, due } of chosen.sort((a, b) => a.due.ms - b.due.ms)) {
      for (let fired = 0; due.ms <= time && !timer._destroyed && fired < MAX_FIRINGS; fired++) {
        due.ms = timer._repeat === null ? Number.POSITIVE_INFINITY : due.ms + timer._idleTimeout;
        this.#fire(timer);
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

  /** In how long the first timer of these sites is due. */
  nextDueMs(sites: Set<string>): number | undefined {
    const first = this.#chosen(sites).reduce((first, { due }) => Math.min(first, due.ms), Number.POSITIVE_INFINITY);
    return Number.isFinite(first) ? Math.max(0, Math.ceil(first - now() - clockAheadMs())) : undefined;
  }

  #chosen(sites: Set<string>): Chosen[] {
    const watched = this.resources.listTimers().filter(({ stack }) => sites.has(timerSite(stack)));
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

  #fire(timer: Timeout): void {
    const { _onTimeout: callback, _timerArgs: args = [], _idleTimeout: delayMs } = timer;
    if (timer._repeat === null) {
      clearTimeout(timer as unknown as NodeJS.Timeout);
      this.#due.delete(timer);
      // As one that has fired by itself, which `refresh()` can start again.
      timer._onTimeout = callback;
      timer._idleTimeout = delayMs;
    }
    callback?.apply(timer, args);
  }
}
