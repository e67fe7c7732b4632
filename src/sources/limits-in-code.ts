// What the code around a write suggests about a limit. It proves nothing.
import type { SourceLocation } from '../portable/frame.js';
import { REMOVES } from '../runtime/experiments/frame-reader.js';
import type { Sources } from './sources.js';

/** Code may also remove entries in these ways, which are too common to be worth filling a container for. */
const OTHER_REMOVALS = /\.(pop|slice|filter)\(|\bdelete\s|\.length\s*-?=[^=]|[\w\]]\s%=?\s/;
/** Matches code that compares a size with something, or has a word for a limit. */
export const NAMES_LIMIT =
  /\.(size|length)\s*(>=?|===?)\s*(?!0|\s)|\b(max|limit|ttl)|Max|MAX|Limit|LIMIT|TTL|[cC]apacity|[qQ]uota|[eE]xpir/;
/** These frames cover a cache's `set`, what it calls and what called it, each with the lines around it. */
export const AROUND_WRITE = { frames: 3, lines: 25, characters: 1500 };

export const mayRemove = (code: string): boolean => REMOVES.test(code) || OTHER_REMOVALS.test(code);

/** Whether the code takes entries out and names a limit. */
export const namesLimitIn = (code: string): boolean => mayRemove(code) && NAMES_LIMIT.test(code);

/** The source around a located place. */
export function textAround(sources: Sources, { file, line, column }: SourceLocation): string {
  const lines = sources.text(file)?.split('\n', line + AROUND_WRITE.lines) ?? [];
  const before = [...lines.slice(Math.max(0, line - AROUND_WRITE.lines), line - 1), lines[line - 1]?.slice(0, column)];
  const after = [lines[line - 1]?.slice(column), ...lines.slice(line)];
  return before.join('\n').slice(-AROUND_WRITE.characters) + after.join('\n').slice(0, AROUND_WRITE.characters);
}
