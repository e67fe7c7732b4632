import fs from 'node:fs';
import { isRecord, parseJson, readText } from '../../input/read-text.js';
import { errorMessage, InputError } from '../../portable/errors.js';
import { beyondLimit, fault } from './faults.js';
import { MAX_JSON_BYTES, MAX_YAML_BYTES } from './limits.js';
import { parseYaml } from './parse-yaml.js';

export type Fields = Record<string, unknown>;

export const fieldsOf = (value: unknown): Fields => (isRecord(value) ? value : {});
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const stringOf = (value: unknown): string => (typeof value === 'string' ? value : '');

export function checkSize(file: string, bytes: number, limit: number): void {
  if (bytes > limit) throw beyondLimit(file, `it is larger than the limit of ${limit / 1024 / 1024} MB for its format`);
}

function statOf(file: string): fs.Stats | undefined {
  try {
    return fs.statSync(file);
  } catch {
    // `readText` meets the same error and explains it.
    return undefined;
  }
}

/** Checks a file's size before reading it. A pipe or a device has no size, and is refused. */
export function readLimited(file: string, what: string, limit: number): string {
  const stats = statOf(file);
  if (stats && !stats.isFile() && !stats.isDirectory()) throw fault(file, 'it is not a regular file');
  checkSize(file, stats?.size ?? 0, limit);
  return readText(file, what);
}

/** V8 may quote the text around a fault in JSON. That text may be a token, so the error gives its line instead. */
export function parseSecretJson(text: string, file: string): unknown {
  try {
    return parseJson(text, file);
  } catch (error) {
    if (!(error instanceof InputError) || error.cause === undefined) throw error;
    const quoted = /(\.\.\.)?"(.*)"(?:\.\.\.)? is not valid JSON$/s.exec(errorMessage(error.cause));
    if (!quoted) throw new InputError(error.code, error.message);
    const charactersBeforeFault = quoted[1] ? 10 : 0;
    const line = text.slice(0, text.indexOf(quoted[2]) + charactersBeforeFault).split('\n').length;
    throw new InputError(error.code, `${file} is not valid JSON: it has an unexpected character near line ${line}.`);
  }
}

export const isYamlName = (file: string): boolean => /\.ya?ml$/i.test(file);
export const looksLikeJson = (text: string): boolean => /^\s*(?:\[|\{(?!\{))/.test(text);

export const readDocumentText = (file: string, what: string): string =>
  readLimited(file, what, isYamlName(file) ? MAX_YAML_BYTES : MAX_JSON_BYTES);

export async function parseDocument(text: string, file: string): Promise<unknown> {
  if (looksLikeJson(text) && !isYamlName(file)) return parseSecretJson(text, file);
  checkSize(file, text.length, MAX_YAML_BYTES);
  return parseYaml(text, file);
}
