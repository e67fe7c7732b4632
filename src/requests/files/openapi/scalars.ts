import { type Fields, stringOf } from '../documents.js';
import { beyondLimit } from '../faults.js';
import { MAX_GENERATED_LENGTH } from '../limits.js';
import { HEX_ID, UUID, varying } from '../placeholders.js';
import { matchesAll, textForPattern } from './patterns.js';

/** A placeholder that stands for a number, and so has no quotes in JSON. */
export class VaryingNumber {
  constructor(readonly text: string) {}
}

export const numberOr = (value: unknown, otherwise: number): number => (typeof value === 'number' ? value : otherwise);

const LARGEST_VARIED = 9_999_999_999;
const LARGEST_INT32 = 2 ** 31 - 1;

/** OpenAPI 3.0 marks a bound as exclusive with `true`, and 3.1 gives the exclusive bound as a number. */
function rangeOf(schema: Fields) {
  const least = numberOr(schema.minimum, -Infinity);
  const most = numberOr(schema.maximum, schema.format === 'int32' ? LARGEST_INT32 : Infinity);
  const above = schema.exclusiveMinimum === true ? least : numberOr(schema.exclusiveMinimum, -Infinity);
  const below = schema.exclusiveMaximum === true ? most : numberOr(schema.exclusiveMaximum, Infinity);
  const allows = (value: number) => value >= least && value <= most && value > above && value < below;
  return { low: Math.max(least, above), high: Math.min(most, below), allows };
}

export function numberFor(schema: Fields, isInteger: boolean): number {
  const { low, high, allows } = rangeOf(schema);
  const step = numberOr(schema.multipleOf, 1) || 1;
  const near = [1, low, high].flatMap((bound) => [0, 1, -1, 2, 3].map((by) => (Math.ceil(bound / step) + by) * step));
  const candidates = [...near, (low + high) / 2].map((value) => Number(value.toPrecision(15)));
  return candidates.find((value) => allows(value) && (!isInteger || Number.isInteger(value))) ?? 1;
}

export function varyNumber(value: number, schema: Fields): number | VaryingNumber {
  const { allows } = rangeOf(schema);
  if (!Number.isSafeInteger(value) || value < 0 || numberOr(schema.multipleOf, 1) !== 1 || !allows(1)) return value;
  if (allows(LARGEST_VARIED)) return new VaryingNumber(varying(value));
  // Ten digits are too many for 32 bits, but the request's number fits.
  return allows(LARGEST_INT32) ? new VaryingNumber('{i}') : value;
}

const FORMATS = new Map(
  Object.entries({
    date: '2024-01-15',
    'date-time': '2024-01-15T12:00:00Z',
    time: '12:00:00Z',
    duration: 'P1D',
    email: 'user1@example.com',
    'idn-email': 'user1@example.com',
    uuid: '3fa85f64-5717-4562-b3fc-2c963f66afa6',
    // A program may fetch a URL that it is given, so these name hosts that cannot exist.
    uri: 'https://example.invalid/a',
    url: 'https://example.invalid/a',
    iri: 'https://example.invalid/a',
    hostname: 'example.invalid',
    'uri-reference': '/a',
    'json-pointer': '/a',
    ipv4: '192.0.2.1',
    ipv6: '2001:db8::1',
    byte: 'dGV4dA==',
    password: 'Passw0rd!Passw0rd',
    int32: '1',
    int64: '1',
  }),
);

function fits(texts: string[], schema: Fields, place: string): boolean {
  const [least, most] = [numberOr(schema.minLength, 0), numberOr(schema.maxLength, Infinity)];
  if (texts.some(({ length }) => length < least || length > most)) return false;
  return typeof schema.pattern !== 'string' || matchesAll(schema.pattern, texts, place);
}

/** Returns nothing if no text was found for the schema's pattern. */
export function stringFor(schema: Fields, place: string): string | undefined {
  const least = numberOr(schema.minLength, 0);
  if (least > MAX_GENERATED_LENGTH) throw beyondLimit(place, `a schema has a minLength above ${MAX_GENERATED_LENGTH}`);
  const plain = 'abc1'.padStart(least, 'a').slice(0, numberOr(schema.maxLength, Infinity));
  const formatted = FORMATS.get(stringOf(schema.format));
  const { pattern } = schema;
  if (typeof pattern !== 'string') return formatted && fits([formatted], schema, place) ? formatted : plain;
  const made = [1, least, Math.ceil(least / 2), 0].map((stretch) => textForPattern(pattern, stretch));
  const candidates = [formatted ?? plain, ...made, 'Passw0rd!'.padEnd(least, 'a')];
  return candidates.find((text) => fits([text], schema, place));
}

/** Returns the extremes of what the load makes of an id. */
function variationsOf(id: string): string[] {
  if (UUID.test(id) || HEX_ID.test(id))
    return ['1', 'f'].map((digit) => id.replace(/[\da-f](?=[\da-f]{0,7}$)/gi, digit));
  return ['1', String(LARGEST_VARIED)].map((digits) =>
    /\d/.test(id) ? id.replace(/\d+(?=\D*$)/, digits) : id + digits,
  );
}

/** Makes a word of the text vary, unless that would break the schema or a date or a URL that the text has. */
export function varyString(text: string, schema: Fields, place: string): string {
  if (text.length > MAX_GENERATED_LENGTH || /^\d{4}-\d\d-\d\d(?:$|[T ])|:\/\//.test(text)) return text;
  if (schema.format !== undefined && !/^(?:uuid|email|idn-email|int64|string)$/.test(stringOf(schema.format)))
    return text;
  const [, before, id, after] = /^(|.*\s)([\w.~-]+)(@\S+|)$/s.exec(text) ?? [];
  if (!id) return text;
  const variations = variationsOf(id).map((other) => before + other + after);
  return fits(variations, schema, place) ? before + varying(id) + after : text;
}
