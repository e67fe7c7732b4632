// Fills in the placeholders of a route. See route.ts.
import { createHash } from 'node:crypto';

const PLACEHOLDER = /\{\{([^{}]+)\}\}|\{i\}|\{id=([\w.~%-]*)\}/g;
/** An unknown id is this far beyond the numbers that the load uses, and still fits a 32-bit column. */
const UNKNOWN_OFFSET = 2e9;

export interface Filling {
  number: number;
  /** `known` keeps each recorded id, `varied` replaces it by the number, and `unknown` also replaces `{i}`. */
  ids: 'known' | 'varied' | 'unknown';
  captured: ReadonlyMap<string, string>;
}

/** Another id of the same shape, so that it passes the same validation. */
function vary(id: string, number: number): string {
  if (/^[\da-f-]{16,}$/i.test(id) && !/^\d+$/.test(id)) {
    const digits = [...createHash('sha512').update(String(number)).digest('hex')];
    // A UUID keeps the digits that give its version and its variant.
    const isKept = (at: number): boolean => id.length === 36 && (at === 14 || at === 19);
    return id.replace(/[\da-f]/gi, (digit, at: number) => (isKept(at) ? digit : digits[at % digits.length]));
  }
  return /\d/.test(id) ? id.replace(/\d+(?=\D*$)/, String(number)) : id + number;
}

export const hasId = (text: string): boolean => /\{i\}|\{id=/.test(text);

export function fill(text: string, { number, ids, captured }: Filling): string {
  const own = ids === 'unknown' ? number + UNKNOWN_OFFSET : number;
  return text.replace(PLACEHOLDER, (whole, name: string | undefined, id: string | undefined) => {
    if (name !== undefined) return captured.get(name) ?? whole;
    return id === undefined ? String(own) : ids === 'known' ? id : vary(id, own);
  });
}
