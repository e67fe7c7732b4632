import { isRecord } from '../../../input/read-text.js';
import { type Fields, stringOf } from '../documents.js';
import { encodeComponent } from '../placeholders.js';
import { VaryingNumber } from './scalars.js';

export const isObject = (value: unknown): value is Fields => isRecord(value) && !(value instanceof VaryingNumber);

export function toJson(value: unknown): string {
  if (value instanceof VaryingNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`;
  if (!isObject(value)) return JSON.stringify(value ?? null);
  const members = Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}:${toJson(inner)}`);
  return `{${members.join(',')}}`;
}

export const toText = (value: unknown): string =>
  typeof value === 'string' ? value : value == null ? '' : toJson(value);

const encoded = (value: unknown): string => encodeComponent(toText(value));

function itemsOf(value: unknown, explode: boolean, encode: (value: unknown) => string): string[] {
  if (!isObject(value)) return (Array.isArray(value) ? value : [value]).map(encode);
  return Object.entries(value).map(([key, inner]) => `${encode(key)}${explode ? '=' : ','}${encode(inner)}`);
}

/** Returns the `name=value` pairs of a query parameter, a cookie or a field of a form. */
export function pairsOf(
  name: string,
  value: unknown,
  { style = 'form', explode = style === 'form' }: Fields,
): string[] {
  if (style === 'deepObject' && isObject(value)) {
    return Object.entries(value).flatMap(([key, inner]) => pairsOf(`${name}[${key}]`, inner, { style, explode: true }));
  }
  const items = itemsOf(value, explode === true, encoded);
  if (explode === true) return isObject(value) ? items : items.map((item) => `${encoded(name)}=${item}`);
  const separator = style === 'spaceDelimited' ? '%20' : style === 'pipeDelimited' ? '%7C' : ',';
  return [`${encoded(name)}=${items.join(separator)}`];
}

export function pathText(name: string, value: unknown, parameter: Fields): string {
  const explode = parameter.explode === true;
  const style = stringOf(parameter.style);
  if (style === 'matrix') return `;${pairsOf(name, value, { explode }).join(';')}`;
  const items = itemsOf(value, explode, encoded);
  return style === 'label' ? `.${items.join(explode ? '.' : ',')}` : items.join(',');
}

export const headerText = (value: unknown, { explode }: Fields): string =>
  itemsOf(value, explode === true, toText).join(',');
