import { performance } from 'node:perf_hooks';

let aheadMs = 0;
/** The functions that add `aheadMs`. */
const movable = new WeakSet<object>();

/** How often the program has read a clock that can be moved. */
let reads = 0;

function ahead(): number {
  reads = (reads + 1) & 0xfffffff;
  return aheadMs;
}

/** Moves on every clock that a program reads. Timers go by the event loop's own, and are left alone. */
export function moveClock(ms: number): void {
  if (!movable.has(Date)) {
    makeClocksMovable();
    const construct: ProxyHandler<DateConstructor>['construct'] = (target, args, newTarget) =>
      Reflect.construct(target, args.length === 0 ? [target.now()] : args, newTarget);
    replace(globalThis, 'Date', () => new Proxy(Date, { construct }));
  }
  aheadMs += Math.round(ms);
}

/** Returns a number that changes whenever the program reads a clock, from the first call on. The time stays true. */
export function clockReads(): number {
  moveClock(0);
  return reads;
}

export function resetClock(): void {
  aheadMs = 0;
}

/** If this is called before the program loads, it also reaches code that keeps one of these functions in a variable. */
export function makeClocksMovable(): void {
  replace(Date, 'now', (dateNow) => () => dateNow() + ahead());
  replace(performance, 'now', (now) => () => now.call(performance) + ahead());
  replace(process, 'uptime', (uptime) => () => uptime() + ahead() / 1000);
  replace(process, 'hrtime', (hrtime) => {
    const bigint = (): bigint => hrtime.bigint() + BigInt(ahead()) * 1_000_000n;
    const pair = ([seconds, rest]: [number, number] = [0, 0]): [number, number] => {
      const time = bigint() - BigInt(seconds) * 1_000_000_000n - BigInt(rest);
      return [Number(time / 1_000_000_000n), Number(time % 1_000_000_000n)];
    };
    return Object.assign((since?: [number, number]) => (ahead() === 0 ? hrtime(since) : pair(since)), { bigint });
  });
}

function replace<Name extends string, Owner extends Record<Name, object>>(
  owner: Owner,
  name: Name,
  wrap: (original: Owner[Name]) => Owner[Name],
): void {
  if (movable.has(owner[name])) return;
  const value = wrap(owner[name]);
  movable.add(value);
  Reflect.defineProperty(owner, name, { configurable: true, writable: true, value });
}
