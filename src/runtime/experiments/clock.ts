import { performance } from 'node:perf_hooks';

let aheadMs = 0;
let installed = false;

/** How far the program's clocks have been moved on. They are never moved back, since programs rely on that. */
export const clockAheadMs = (): number => aheadMs;

/** Moves on every clock that a program reads. Timers go by the event loop's own, and are left alone. */
export function moveClock(ms: number): void {
  if (!installed) install();
  installed = true;
  aheadMs += Math.round(ms);
}

function install(): void {
  const { now: dateNow } = Date;
  const { hrtime, uptime } = process;
  const performanceNow = performance.now.bind(performance);
  const later = (): number => dateNow() + aheadMs;
  const nanoseconds = (): bigint => hrtime.bigint() + BigInt(aheadMs) * 1_000_000n;
  const pair = ([seconds, rest]: [number, number] = [0, 0]): [number, number] => {
    const time = nanoseconds() - BigInt(seconds) * 1_000_000_000n - BigInt(rest);
    return [Number(time / 1_000_000_000n), Number(time % 1_000_000_000n)];
  };
  Reflect.set(Date, 'now', later);
  const construct: ProxyHandler<DateConstructor>['construct'] = (target, args, newTarget) =>
    Reflect.construct(target, args.length === 0 ? [later()] : args, newTarget);
  Reflect.set(globalThis, 'Date', new Proxy(Date, { construct }));
  Reflect.defineProperty(performance, 'now', {
    configurable: true,
    writable: true,
    value: () => performanceNow() + aheadMs,
  });
  Reflect.set(process, 'hrtime', Object.assign(pair, { bigint: nanoseconds }));
  Reflect.set(process, 'uptime', () => uptime() + aheadMs / 1000);
}
