const PLACEHOLDER = /(\{i\}|\{id=[\w.~%-]+\}|\{\{\w+\}\})/;

export const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
export const HEX_ID = /^(?=.*\d)(?=.*[a-f])[\da-f]{12,}$/i;

export const varying = (value: string | number): string => `{id=${value}}`;

const aroundPlaceholders = (text: string, change: (part: string) => string): string =>
  text
    .split(PLACEHOLDER)
    .map((part, at) => (at % 2 === 0 ? change(part) : part))
    .join('');

/** `encodeURIComponent` throws on half of a surrogate pair, which the trip through a buffer replaces. */
const encode = (text: string): string => encodeURIComponent(Buffer.from(text).toString());

/** Encodes one name or value of a URL or a form. */
export const encodeComponent = (text: string): string => aroundPlaceholders(text, encode);

/** Encodes only what cannot be in a URL, so that what is already encoded stays as it is. */
export const encodeTarget = (text: string): string =>
  aroundPlaceholders(text, (part) => part.replace(/[^!-~]+|["<>`{}]/g, encode));
