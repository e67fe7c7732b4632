import { MAX_GENERATED_LENGTH } from '../limits.js';
import { varying } from '../placeholders.js';

const DAY = 86_400_000;
const UNITS: Record<string, number> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: DAY,
  w: 7 * DAY,
  M: 30 * DAY,
  y: 365 * DAY,
};

/** Returns the time now, moved by an offset at the end of the arguments, such as `-3 h`. */
function timeOf(rest: string): Date {
  const [, amount, unit] = /(-?\d{1,5}) (ms|[smhdwMy])$/.exec(rest) ?? ['', '0', 's'];
  return new Date(Date.now() + Number(amount) * UNITS[unit]);
}

function formatTime(rest: string): string {
  const time = timeOf(rest);
  const iso = time.toISOString();
  const format = /^(["'])(.*)\1/.exec(rest)?.[2];
  if (!format) return rest.startsWith('rfc1123') ? time.toUTCString() : iso;
  const [YYYY, MM, DD, HH, mm, ss, SSS] = iso.split(/\D/);
  const parts: Record<string, string> = { YYYY, yyyy: YYYY, MM, DD, dd: DD, HH, mm, ss, SSS };
  return format.replace(/YYYY|yyyy|MM|DD|dd|HH|mm|ss|SSS/g, (part) => parts[part]);
}

/** Returns the value of a built-in variable such as `$uuid`. `serial` makes each use of a random one differ. */
export function dynamicValue(name: string, rest: string, serial: number): string | undefined {
  const numbers = rest.match(/-?\d+/g)?.map(Number) ?? [];
  const text = (pattern: string) => ''.padEnd(Math.min(numbers[0] ?? 8, MAX_GENERATED_LENGTH), pattern);
  switch (name) {
    case '$guid':
    case '$uuid':
    case '$random.uuid':
      return varying(`3fa85f64-5717-4562-b3fc-${serial.toString(16).padStart(12, '0')}`);
    case '$randomInt':
    case '$random.integer': {
      const least = numbers.length > 1 ? numbers[0] : 0;
      const below = numbers.at(-1) ?? 1000;
      return varying(least <= 1 && below > 1 ? 1 : least);
    }
    case '$random.float':
      return String(numbers[0] ?? 1);
    case '$random.email':
      return `${varying('user1')}@example.com`;
    case '$random.alphabetic':
      return text('abcdefgh');
    case '$random.alphanumeric':
    case '$random.hexadecimal':
      return varying(text('a1b2c3d4') || 'a1');
    case '$timestamp':
      return String(Math.floor(timeOf(rest).getTime() / 1000));
    case '$isoTimestamp':
    case '$datetime':
    case '$localDatetime':
      return formatTime(rest);
    default:
      // JetBrains has many more kinds of random text, such as `$random.name.firstName`.
      return name.startsWith('$random.') ? varying('text1') : undefined;
  }
}
