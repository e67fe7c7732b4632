import { executionAsyncResource } from 'node:async_hooks';
import timers from 'node:timers';
import type { Frame } from '../../portable/frame.js';
import { formatDuration } from '../../portable/quantities.js';
import { internalCaller, isDomRepeat } from './callers.js';
import type { InitHook } from './init-hook.js';
import type { Ledger, Opener, ResourceRecord, ResourceState } from './open-resource.js';

// Taken at load, so that fake timers installed later cannot replace them.
const { setImmediate, setTimeout, clearTimeout } = timers;

/** The fields of Node's Timeout, the same from Node 20 to 26. */
export interface Timeout {
  _onTimeout: (() => void) | null;
  /** Null until the timer is first started. */
  _idleStart: number | null;
  _idleTimeout: number;
  _timerArgs: unknown[] | undefined;
  _repeat: number | null;
  _destroyed: boolean;
  hasRef(): boolean;
  ref(): Timeout;
  close(): void;
  [asyncId: symbol]: number;
}

class LeakhoundTimerRecord implements ResourceRecord {
  readonly type: 'timeout' | 'interval';
  private young: Timeout | undefined;
  private weak: WeakRef<Timeout> | undefined;

  constructor(
    readonly serial: number,
    readonly opener: Opener,
    timer: Timeout,
    private readonly asyncId: number,
    private readonly watch: LeakhoundTimerWatch,
  ) {
    this.type = timer._repeat === null ? 'timeout' : 'interval';
    this.young = timer;
  }

  /** `refresh()` revives a timer that has fired under a new async id, and it gets a new record. */
  private pending(): Timeout | undefined {
    const timer = this.young ?? this.weak?.deref();
    return timer && !timer._destroyed && timer[this.watch.asyncIdKey] === this.asyncId ? timer : undefined;
  }

  weaken(): void {
    if (this.young) this.weak = new WeakRef(this.young);
    this.young = undefined;
  }

  isOpen(): boolean {
    return this.pending() !== undefined;
  }

  isEntry(): boolean {
    return true;
  }

  describe(): ResourceState | undefined {
    const timer = this.pending();
    if (!timer) return undefined;
    const delayMs = timer._idleTimeout;
    return {
      description: `${this.type === 'interval' ? 'interval every' : 'timeout after'} ${formatDuration(delayMs)}`,
      refed: timer.hasRef(),
      delayMs,
      firesInMs: Math.max(0, (timer._idleStart ?? 0) + delayMs - this.watch.clockMs),
      ref: this.weak ?? new WeakRef(timer),
    };
  }
}

/**
 * Whether Node set the timer for a socket or a cache. A server does that on every request, so the test avoids a stack,
 * and on Node 20 the slow name of a bound function. No user timeout starts out unref'd and without arguments.
 */
function isUnrefTimeout(timer: Timeout): boolean {
  if (timer.hasRef()) return false;
  if (timer._timerArgs) return timer._onTimeout?.name === 'onStreamTimeout';
  return timer._idleStart === null && timer._repeat === null;
}

const JSDOM_CALLBACK = 'task';

/** The records of cleared timers are dropped once the current turn has this many records. */
const MIN_YOUNG_LIMIT = 256;

/**
 * A new WeakRef pins its target until the event loop turns, so a loop that sets and clears a million timers without
 * yielding would keep them all. So a timer is held strongly in its first turn, and weakly only if it outlives that.
 */
export class LeakhoundTimerWatch {
  readonly asyncIdKey: symbol;
  /** The clock against which Node starts timers, as of the last `readClock()`. */
  clockMs = 0;
  private young: LeakhoundTimerRecord[] = [];
  private youngLimit = MIN_YOUNG_LIMIT;
  private weakening = false;
  private probing = false;
  private readonly internalStacks = new WeakMap<readonly Frame[], boolean>();
  private readonly domOpeners = new WeakMap<object, Opener>();

  constructor(
    private readonly ledger: Ledger,
    private readonly onUnrefTimeout: (timer: Timeout) => void,
  ) {
    const keys = Object.getOwnPropertySymbols(this.readClock());
    this.asyncIdKey = keys.find((key) => /^async_?id/i.test(key.description ?? '')) as symbol;
  }

  /** Updates `clockMs`. Node exposes the timer clock only as the start time of a new timer. */
  readClock(): object {
    this.probing = true;
    const probe = setTimeout(() => {}, 1);
    this.probing = false;
    this.clockMs = (probe as unknown as Timeout)._idleStart ?? 0;
    clearTimeout(probe);
    return probe;
  }

  notice(asyncId: number, resource: object, hook: InitHook): void {
    const timer = resource as Timeout;
    if (this.probing) return;
    if (isUnrefTimeout(timer)) {
      this.onUnrefTimeout(timer);
      return;
    }
    const callback = timer._onTimeout?.name;
    const delayMs = timer._idleTimeout;
    let opener = this.ledger.opener(hook, timer._repeat === null ? delayMs : -delayMs, callback);
    if (opener && callback === JSDOM_CALLBACK) opener = this.domOpener(timer, opener);
    if (!opener || this.isInternal(opener.stack)) return;
    const record = new LeakhoundTimerRecord(this.ledger.nextSerial(), opener, timer, asyncId, this);
    if (this.young.push(record) >= this.youngLimit) {
      this.young = this.youngRecords();
      this.youngLimit = Math.max(MIN_YOUNG_LIMIT, 2 * this.young.length);
    }
    if (this.weakening) return;
    this.weakening = true;
    setImmediate(this.weaken).unref();
  }

  /** The pending timers of this turn. The ledger gets only those that outlive it. */
  youngRecords(): LeakhoundTimerRecord[] {
    return this.young.filter((record) => record.isOpen());
  }

  /** Each timeout of a jsdom interval belongs to whoever set the interval, which may have been before the watch. */
  private domOpener(timer: Timeout, caller: Opener): Opener | undefined {
    const opener = isDomRepeat(caller.stack) ? this.domOpeners.get(executionAsyncResource()) : caller;
    if (opener) this.domOpeners.set(timer, opener);
    return opener;
  }

  private isInternal(stack: readonly Frame[]): boolean {
    let internal = this.internalStacks.get(stack);
    if (internal === undefined) {
      internal = internalCaller(stack) !== undefined;
      this.internalStacks.set(stack, internal);
    }
    return internal;
  }

  private readonly weaken = (): void => {
    for (const record of this.youngRecords()) {
      record.weaken();
      this.ledger.add(record);
    }
    this.young = [];
    this.youngLimit = MIN_YOUNG_LIMIT;
    this.weakening = false;
  };
}
