import type { SourceLocation } from '../portable/frame.js';
import { printableLines, shorten } from './printable.js';

/** Returns the text of a file that a report names, if the file is available. */
export type ReadSource = (file: string) => string | undefined;

export interface SourceLine {
  number: number;
  text: string;
  /** Set only on the location's own line: the number of characters of `text` before the location. */
  offset?: number;
}

/** Minified code has lines of any length. */
const MAX_LINE_LENGTH = 140;

/** Returns the lines around a location, or none when the file is missing or no longer has that line. */
export function sourceExcerpt(location: SourceLocation, readSource: ReadSource, around: number): SourceLine[] {
  const lines =
    readSource(location.file)
      ?.trimEnd()
      .split(/\r\n|\r|\n/) ?? [];
  // A column past the end is a position in compiled code, for which no source map was found.
  if (!(location.column - 1 <= lines[location.line - 1]?.length)) return [];
  const first = Math.max(1, location.line - around);
  return lines.slice(first - 1, location.line + around).map((line, index) => {
    const number = first + index;
    const [text] = printableLines(line);
    if (number !== location.line) return { number, text: shorten(text, MAX_LINE_LENGTH) };
    const offset = printableLines(line.slice(0, Math.max(0, location.column - 1)))[0].length;
    if (offset < MAX_LINE_LENGTH - 1) return { number, text: shorten(text, MAX_LINE_LENGTH), offset };
    const kept = MAX_LINE_LENGTH / 2;
    return { number, text: shorten(`…${text.slice(offset - kept)}`, MAX_LINE_LENGTH), offset: kept + 1 };
  });
}

export function codeFrame(location: SourceLocation, readSource: ReadSource): string[] {
  const excerpt = sourceExcerpt(location, readSource, 2);
  const width = String(excerpt.at(-1)?.number).length;
  return excerpt.flatMap(({ number, text, offset }) => {
    const line = `${offset === undefined ? ' ' : '>'} ${String(number).padStart(width)} │ ${text}`.trimEnd();
    return offset === undefined ? [line] : [line, `  ${' '.repeat(width)} │ ${' '.repeat(offset)}^`];
  });
}
