// Matches controls, line separators, direction overrides, and invalid characters (which XML also forbids).
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;
// biome-ignore lint/suspicious/noControlCharactersInRegex: it matches colour codes
const COLOUR_CODE = /\u001b\[[\d;]*m/g;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Escapes text into one line that is safe on a terminal. Names come from the heap, so they can contain anything. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (char) => SHORT_ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function printableLines(text: string): string[] {
  return text
    .replace(COLOUR_CODE, '')
    .split(/\r\n|\r|\n/)
    .map((line) => printable(line.replaceAll('\t', '  ')));
}

export function shorten(text: string, maxLength: number): string {
  return text.length <= maxLength ? text : `${text.slice(0, maxLength - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** CI runners obey `::command` at the start of a log line, and `##[command]` anywhere in one. */
export function withoutCommands(text: string): string {
  return text.replace(/^(\s*):(?=:)/gm, '$1: ').replace(/##(?=(vso)?\[)/g, '## ');
}
