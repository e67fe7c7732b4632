import { InputError } from './errors.js';

/** Node fires a timer with a longer delay at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

/** Formats a size in powers of 1,000: `2.4 kB`. */
export function formatBytes(bytes: number): string {
  let value = bytes;
  let unit = 0;
  while (Math.abs(value) >= 999.5 && unit < BYTE_UNITS.length - 1) {
    value /= 1000;
    unit++;
  }
  return `${formatCount(value)} ${BYTE_UNITS[unit]}`;
}

/** Formats as `6,400`, `2.4` or `0.012`. It avoids Intl, whose first use costs 20 ms. */
export function formatCount(count: number): string {
  const size = Math.abs(count);
  if (size < 1) return String(Number(count.toPrecision(2)));
  if (size < 100) return String(Number(count.toFixed(1)));
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** `250 ms`, `3.1 s`, `10 min`, `1 h`. */
export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 120_000) return `${formatCount(ms / 1000)} s`;
  if (ms < 3_570_000) return `${formatCount(ms / 60_000)} min`;
  return `${formatCount(ms / 3_600_000)} h`;
}

/** `1 iteration`, `6,400 iterations`. */
export function formatAmount(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : plural}`;
}

const BYTE_FACTORS: Record<string, number> = {
  '': 1,
  b: 1,
  byte: 1,
  bytes: 1,
  k: 1e3,
  kb: 1e3,
  m: 1e6,
  mb: 1e6,
  g: 1e9,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};

const DURATION_UNITS: [RegExp, number][] = [
  [/^(ms|msecs?|millis(econds?)?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
];

// A comma is accepted only between groups of three digits, because `1,5` could be a decimal or a typo.
const AMOUNT = /((?:[1-9]\d{0,2}(?:,\d{3})+|\d+(?:_\d+)*)(?:\.\d+)?|\.\d+)\s*([a-z]*)\s*/gy;

/** Splits a text such as `1m 30s` into numbers with units. Returns an empty list if it contains anything else. */
function readAmounts(value: string | number): { amount: number; unit: string }[] {
  const text = String(value).trim().toLowerCase();
  const matches = [...text.matchAll(AMOUNT)];
  if (matches.map(([whole]) => whole).join('') !== text) return [];
  return matches.map((match) => ({ amount: Number(match[1].replace(/[,_]/g, '')), unit: match[2] }));
}

/** Parses `512`, `10kb`, `1.5 MB` or `2MiB` into bytes. `setting` names the value in the error. */
export function parseBytes(value: string | number, setting = 'A size'): number {
  const [first, ...rest] = readAmounts(value);
  if (first && rest.length === 0 && Object.hasOwn(BYTE_FACTORS, first.unit)) {
    return first.amount * BYTE_FACTORS[first.unit];
  }
  throw new InputError('BAD_SIZE', `${setting} must be a size such as 512, 10kb or 1.5MB, not "${value}".`);
}

/** Parses `500ms`, `30s`, `2 min` or `1m30s` into milliseconds. A bare number other than 0 is ambiguous and fails. */
export function parseDuration(value: string | number, setting = 'A duration'): number {
  const parts = readAmounts(value);
  if (parts.length === 1 && parts[0].unit === '') {
    if (parts[0].amount === 0) return 0;
    throw new InputError('BAD_DURATION', `${setting} needs a unit: write ${value}s or ${value}ms.`);
  }
  const factorOf = (unit: string) => DURATION_UNITS.find(([names]) => names.test(unit))?.[1] ?? Number.NaN;
  const ms = parts.reduce((sum, { amount, unit }) => sum + amount * factorOf(unit), 0);
  if (parts.length === 0 || Number.isNaN(ms)) {
    throw new InputError('BAD_DURATION', `${setting} must be a duration such as 500ms, 30s or 2min, not "${value}".`);
  }
  if (ms > MAX_TIMER_MS) throw new InputError('BAD_DURATION', `${setting} must be under 24 days, not "${value}".`);
  return ms;
}

/** Parses `5000`, `5,000` or `5k` into a whole number. */
export function parseCount(value: string | number, setting = 'A count', least = 1): number {
  const [first, ...rest] = readAmounts(value);
  const factor = first?.unit === 'k' ? 1000 : first?.unit === '' ? 1 : Number.NaN;
  const count = rest.length === 0 && first ? Number((first.amount * factor).toPrecision(15)) : Number.NaN;
  if (Number.isSafeInteger(count) && count >= least) return count;
  throw new InputError('BAD_COUNT', `${setting} must be a whole number of at least ${least}, not "${value}".`);
}
