// The cookies that a sealed document sets are seen by that document alone.
import { hold, prototypeOf, swallow } from './patch.js';

const WHAT = 'a write to a cookie';

const nameOf = (pair: string): string => pair.split('=')[0].trim();

function hasExpired(cookie: string): boolean {
  const [, seconds] = /;\s*max-age=([^;]*)/i.exec(cookie) ?? [];
  const [, date] = /;\s*expires=([^;]*)/i.exec(cookie) ?? [];
  return seconds === undefined ? Date.parse(date) <= Date.now() : Number(seconds) <= 0;
}

export function sealCookies(): void {
  swallow(WHAT, 'CookieStore', ['set', 'delete'], async () => {});
  const prototype = prototypeOf('Document');
  const real = prototype && Object.getOwnPropertyDescriptor(prototype, 'cookie');
  if (!real) return;
  const changed = new Map<string, string | undefined>();
  Object.defineProperty(prototype, 'cookie', {
    get(this: Document): string {
      const kept = String(real.get?.call(this))
        .split('; ')
        .filter((pair) => !changed.has(nameOf(pair)));
      return [...kept, ...changed.values()].filter(Boolean).join('; ');
    },
    set(value: unknown): void {
      hold(WHAT);
      const cookie = String(value);
      changed.set(nameOf(cookie), hasExpired(cookie) ? undefined : cookie.split(';')[0].trim());
    },
  });
}
