import type { PendingTally } from '../subjects/browser/agent-calls.js';
import { afterCalls, callerStack } from './calls.js';
import type { LeakhoundRegistrations } from './registrations.js';

interface Entry extends Omit<PendingTally, 'key' | 'count'> {}

interface Timer extends Entry {
  /** When the timer is due by the real clock. */
  dueMs: number;
  /** How far the page's clock had been moved on when the timer was set. */
  skippedAtStart: number;
  fire(): void;
}

/** A timeout no longer than this is about to fire, and is waited for before a snapshot. */
const SHORT_MS = 400;
/** The timeouts that have fired are dropped each time this many timers have accumulated. */
const MAX_TIMERS = 2000;

const realNow = performance.now.bind(performance);
const { clearTimeout, requestAnimationFrame } = window;

/** Knows the page's timers, frame requests and object URLs, which need hold no object that a snapshot would show. */
export class LeakhoundPending {
  readonly #timers = new Map<unknown, Timer>();
  readonly #frames = new Map<unknown, Entry>();
  readonly #urls = new Map<unknown, Entry>();
  #skippedMs = 0;
  #awaitsFrame = false;

  constructor(registrations: LeakhoundRegistrations) {
    for (const [call, type] of [
      ['setTimeout', 'timeout'],
      ['setInterval', 'interval'],
    ] as const) {
      afterCalls(window, call, (id, [callback, delay, ...args]) => {
        const delayMs = Math.max(0, Number(delay) || 0);
        for (const held of [callback, ...args]) registrations.note(held, call, String(delayMs));
        if (this.#timers.size % MAX_TIMERS === MAX_TIMERS - 1) this.#dropFired();
        const fire = (): void => void (typeof callback === 'function' && callback.apply(window, args));
        const times = { delayMs, dueMs: realNow() + delayMs, skippedAtStart: this.#skippedMs };
        this.#timers.set(id, { type, stack: callerStack(), fire, ...times });
      });
    }
    for (const call of ['clearTimeout', 'clearInterval'])
      afterCalls(window, call, (_, [id]) => this.#timers.delete(id));
    afterCalls(window, 'requestAnimationFrame', (id, [callback]) => {
      registrations.note(callback, 'requestAnimationFrame');
      this.#noteFrame(Number(id));
    });
    afterCalls(window, 'cancelAnimationFrame', (_, [id]) => this.#frames.delete(id));
    afterCalls(URL, 'createObjectURL', (url, [source]) => {
      this.#urls.set(url, {
        type: 'object URL',
        stack: callerStack(),
        bytes: source instanceof Blob ? source.size : 0,
      });
    });
    afterCalls(URL, 'revokeObjectURL', (_, [url]) => this.#urls.delete(String(url)));
  }

  /** Requests are numbered in order, and a frame runs all that were made before it. */
  #noteFrame(id: number): void {
    this.#frames.set(id, { type: 'animation frame', stack: callerStack() });
    if (!this.#awaitsFrame) this.#awaitFrame();
  }

  #awaitFrame(): void {
    this.#awaitsFrame = true;
    // The timestamp is not yet known, so a request of ours marks the end of what this frame has run.
    const own: number = requestAnimationFrame(() => {
      for (const id of this.#frames.keys()) if (Number(id) < own) this.#frames.delete(id);
      this.#awaitsFrame = false;
      if (this.#frames.size > 0) this.#awaitFrame();
    });
  }

  #dropFired(): void {
    const now = realNow();
    for (const [id, { type, dueMs }] of this.#timers) if (type === 'timeout' && dueMs < now) this.#timers.delete(id);
  }

  tallies(): PendingTally[] {
    this.#dropFired();
    const tallies = new Map<string, PendingTally>();
    for (const { type, stack, delayMs, bytes } of [this.#timers, this.#frames, this.#urls].flatMap((each) => [
      ...each.values(),
    ])) {
      // A loop is started from one place and goes on from another, so only the innermost calls count.
      const key = [type, ...stack.slice(1, type === 'animation frame' ? 2 : 4)].join();
      const { count = 0, bytes: before = 0 } = tallies.get(key) ?? {};
      tallies.set(key, {
        key,
        type,
        stack,
        count: count + 1,
        delayMs,
        ...(bytes !== undefined && { bytes: before + bytes }),
      });
    }
    return [...tallies.values()];
  }

  busyMs(): number {
    this.#dropFired();
    const short = [...this.#timers.values()].filter(
      ({ type, delayMs = 0 }) => type === 'timeout' && delayMs <= SHORT_MS,
    );
    return short.reduce((most, { dueMs }) => Math.max(most, dueMs - realNow()), 0);
  }

  skipTime(ms: number): void {
    this.#dropFired();
    if (this.#skippedMs === 0) moveClocks(() => this.#skippedMs);
    this.#skippedMs += ms;
    const dueAt = ({ dueMs, skippedAtStart }: Timer): number => dueMs + skippedAtStart;
    for (const [id, timer] of [...this.#timers].sort(([, a], [, b]) => dueAt(a) - dueAt(b))) {
      if (dueAt(timer) > realNow() + this.#skippedMs || !this.#timers.has(id)) continue;
      if (timer.type === 'timeout') {
        clearTimeout(Number(id));
        this.#timers.delete(id);
      }
      try {
        timer.fire();
      } catch (error) {
        reportError(error);
      }
    }
  }
}

function moveClocks(aheadMs: () => number): void {
  const { now } = Date;
  Date.now = () => now() + aheadMs();
  performance.now = () => realNow() + aheadMs();
  window.Date = new Proxy(Date, {
    construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget),
  });
}
