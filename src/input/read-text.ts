import fs from 'node:fs';
import { errorCode, errorMessage, InputError } from '../portable/errors.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

/** Detects the encoding from the byte-order mark, or from the zero byte of a leading ASCII character in UTF-16. */
export function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return 'utf-16be';
  return 'utf-8';
}

/** Reads UTF-8 or UTF-16 text, which PowerShell may write. `what` names the file in errors: `the baseline`. */
export function readText(file: string, what: string): string {
  let bytes: Buffer;
  try {
    bytes = fs.readFileSync(file);
  } catch (cause) {
    const why = CAUSES[errorCode(cause) ?? ''] ?? errorMessage(cause);
    throw new InputError('CANNOT_READ', `Cannot read ${what} ${file}: ${why}.`, { cause });
  }
  const encoding = encodingOf(bytes);
  // Decode with Buffer, because Jest's jsdom environment has no TextDecoder.
  if (encoding === 'utf-16be' && bytes.length % 2 === 0) bytes.swap16();
  const codec = encoding === 'utf-8' ? 'utf8' : 'utf16le';
  const text = bytes.toString(codec);
  if (text.includes('\0') || !Buffer.from(text, codec).equals(bytes)) {
    const line = text.split(/[\0\ufffd]/)[0].split('\n').length;
    throw new InputError(
      'BAD_ENCODING',
      `Cannot read ${what} ${file}: line ${line} is not UTF-8 or UTF-16. Save it as UTF-8.`,
    );
  }
  return text.replace(/^\ufeff+/, '');
}

/** A report nests about 25 deep. Code that checks or writes JSON recurses, and overflows the stack near 1,000. */
const MAX_JSON_DEPTH = 100;

export function parseJson(text: string, file: string): unknown {
  const parsed = parseAnyDepth(text, file);
  let level = [parsed];
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > MAX_JSON_DEPTH) {
      throw new InputError('BAD_JSON', `${file} is damaged: it nests more than ${MAX_JSON_DEPTH} levels deep.`);
    }
    level = level.flatMap((value) => (typeof value === 'object' && value !== null ? Object.values(value) : []));
  }
  return parsed;
}

function parseAnyDepth(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    if (text.trim() === '') throw new InputError('BAD_JSON', `${file} is empty.`);
    if (/^<{7} /m.test(text)) throw new InputError('BAD_JSON', `${file} has an unresolved merge conflict.`);
    const message = errorMessage(cause)
      .replace(/ \(line \d+ column \d+\)/, '')
      .replace(/\s+/g, ' ');
    const located = message.replace(
      /(?: in JSON)? at position (\d+)/,
      (_, at) => ` on line ${text.slice(0, Number(at)).split('\n').length}`,
    );
    throw new InputError('BAD_JSON', `${file} is not valid JSON: ${located}.`, { cause });
  }
}

export const readJson = (file: string, what: string): unknown => parseJson(readText(file, what), file);

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}
