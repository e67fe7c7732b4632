import vm from 'node:vm';
import { errorCode } from '../../../portable/errors.js';
import { beyondLimit } from '../faults.js';
import { MAX_GENERATED_LENGTH, MAX_PATTERN_MS, MAX_SCHEMA_DEPTH } from '../limits.js';

const TOKEN =
  /\[(?:\\.|[^\]\\])*\]|\\p\{[^}]*\}|\\u[\da-f]{4}|\\x[\da-f]{2}|\\.|\(\?(?:<?[=!]|:|<\w+>)|\{\d+,?\d*\}|./gis;
const CHARACTERS = [
  ...'a1AbcdefghijklmnopqrstuvwxyzBCDEFGHIJKLMNOPQRSTUVWXYZ234567890-_.+@:/ !"#$%&\'()*,;<=>?[\\]^`{|}~',
];

function compile(source: string): RegExp | undefined {
  try {
    return new RegExp(source, source.includes('\\p{') ? 'u' : '');
  } catch {
    return undefined;
  }
}

/** Makes a text for a simple regular expression. Each open repetition is made `stretch` times, if its bounds allow. */
export function textForPattern(pattern: string, stretch: number): string {
  const tokens = pattern.match(TOKEN) ?? [];
  let at = 0;
  function repeated(atom: string): string {
    const bounds = { '*': '{0,}', '+': '{1,}', '?': '{0}' }[tokens[at]] ?? tokens[at] ?? '';
    const [, least, comma, most] = /^\{(\d+)(,?)(\d*)\}$/.exec(bounds) ?? [];
    if (!least) return atom;
    at += tokens[at + 1] === '?' ? 2 : 1;
    const times = comma ? Math.min(Math.max(Number(least), stretch), Number(most || Infinity)) : Number(least);
    return atom.repeat(Math.min(times, MAX_GENERATED_LENGTH / (atom.length || 1)));
  }
  function group(depth: number): string {
    const choices = [''];
    while (at < tokens.length && depth < MAX_SCHEMA_DEPTH) {
      const token = tokens[at++];
      if (token === ')') break;
      if (token === '|') choices.push('');
      else choices[choices.length - 1] += repeated(atomOf(token, depth));
    }
    return choices[0].slice(0, MAX_GENERATED_LENGTH);
  }
  function atomOf(token: string, depth: number): string {
    if (/^(?:\^|\$|\\[bB])$/.test(token)) return '';
    if (token.startsWith('(')) {
      const inner = group(depth + 1);
      return /[=!]$/.test(token) ? '' : inner;
    }
    if (token.length === 1 && token !== '.') return token;
    const expression = compile(token);
    return CHARACTERS.find((character) => expression?.test(character)) ?? '';
  }
  return group(0);
}

let context: vm.Context | undefined;

/** Tests texts under a time limit, because a pattern may backtrack for years. An invalid pattern matches nothing. */
export function matchesAll(pattern: string, texts: string[], place: string): boolean {
  const expression = compile(pattern);
  if (!expression) return false;
  context ??= vm.createContext();
  context.test = () => texts.every((text) => expression.test(text));
  try {
    return vm.runInContext('test()', context, { timeout: MAX_PATTERN_MS }) === true;
  } catch (error) {
    if (errorCode(error) !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    throw beyondLimit(place, `a pattern takes more than ${MAX_PATTERN_MS} ms to test`);
  }
}
