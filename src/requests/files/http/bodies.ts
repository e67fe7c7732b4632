import path from 'node:path';
import { errorCode, errorMessage, InputError } from '../../../portable/errors.js';
import { readLimited } from '../documents.js';
import { beyondLimit } from '../faults.js';
import { MAX_TEXT_BYTES, MAX_TEXT_LENGTH } from '../limits.js';
import { encodeTarget } from '../placeholders.js';
import type { Line } from './parse-http.js';
import type { Variables } from './variables.js';

/** A route's body is text, so a request that uploads a binary file cannot be sent. */
export const BINARY = Symbol('binary');

function expandLine(line: Line, variables: Variables): string | typeof BINARY {
  const [, hasVariables, name] = /^<(@[\w-]*)?\s+(\S.*)$/.exec(line.text) ?? [];
  if (!name) return variables.expand(line);
  const file = path.resolve(
    path.dirname(variables.file),
    variables.expand({ ...line, text: name.trim() }).replaceAll('\\', '/'),
  );
  let text: string;
  try {
    text = readLimited(file, 'the body', MAX_TEXT_BYTES);
  } catch (error) {
    if (errorCode(error) === 'BAD_ENCODING') return BINARY;
    throw new InputError(errorCode(error) ?? 'CANNOT_READ', `${variables.placeOf(line)}: ${errorMessage(error)}`);
  }
  // JetBrains replaces variables after a plain `<` and REST Client does not, so an unknown one stays as it is.
  return variables.expand({ ...line, text }, hasVariables ? {} : { ifUndefined: (_, written) => written });
}

export function bodyOf(lines: Line[], type: string, variables: Variables): string | typeof BINARY {
  const isForm = /x-www-form-urlencoded/i.test(type);
  const texts: string[] = [];
  let length = 0;
  for (const line of lines) {
    if ((isForm || /json\b/i.test(type)) && /^\s*(?:#|\/\/)/.test(line.text)) continue;
    const text = expandLine(line, variables);
    if (text === BINARY) return BINARY;
    length += text.length;
    if (length > MAX_TEXT_LENGTH) {
      throw beyondLimit(variables.placeOf(line), `the body has more than ${MAX_TEXT_LENGTH} characters`);
    }
    texts.push(text);
  }
  if (texts.length === 0) return '';
  if (isForm) return formOf(texts);
  if (/^multipart\//i.test(type)) return `${texts.join('\r\n')}\r\n`;
  return texts.join('\n').replace(/(?<! ) +$/, '') + (/ndjson/i.test(type) ? '\n' : '');
}

/** A form may have one field on each line, with spaces around `=` and `&`. */
function formOf(lines: string[]): string {
  const fields = lines.flatMap((line) => line.split('&')).filter((field) => field.trim() !== '');
  const trimmed = fields.map((field) => field.split('=').map((part) => part.trim()));
  return trimmed.map((parts) => encodeTarget(parts.join('='))).join('&');
}

/** A GraphQL body is a query, which may be followed by a JSON object of variables. */
export function graphqlBody(text: string): string {
  const start = text.search(/(?<=\})\s*\n\s*\{\s*(?:"|\}$)/);
  const query = (start < 0 ? text : text.slice(0, start)).trim();
  const operationName = /^\s*(?:query|mutation|subscription)\s+(\w+)/m.exec(query)?.[1];
  const json = JSON.stringify({ query, operationName });
  // The variables are not parsed, because a placeholder may stand where JSON has a number.
  return start < 0 ? json : `${json.slice(0, -1)},"variables":${text.slice(start).trim()}}`;
}

/** JetBrains separates the messages of a WebSocket with `===` lines. A route has one body, which is the first. */
export function firstMessage(text: string): string {
  const messages = text.split(/^===.*$/m).map((message) => message.trim());
  return messages.find((message) => message !== '') ?? '';
}
