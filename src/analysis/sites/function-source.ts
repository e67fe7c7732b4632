import type { SourceLocation } from '../../portable/frame.js';
import type { Holder } from '../../result/result.js';
import { MINIFIED_LINE, type Sources } from '../../sources/sources.js';

/** How far below a function's first line its body is searched. */
const MAX_LINES = 80;

/** Matches `name(` and `new Name(`. */
export function callOf(callee: string | undefined): RegExp | undefined {
  const name = patternFor(callee?.split('.').at(-1));
  return name === undefined ? undefined : new RegExp(String.raw`(?:new\s+)?(?<![\w$])${name}\s*(?:<[^(]*>)?\(`, 'g');
}

/** Matches code that puts something into a holder's marked reference. A literal is usually written right there. */
export function storeInto(holder: Holder | undefined): RegExp | undefined {
  const steps = holder?.steps.slice(0, holder.steps.findIndex((step) => step.remove) + 1);
  const name = patternFor(
    steps?.findLast(({ kind }) => kind !== 'element' && kind !== 'internal')?.text.replace(/^\./, ''),
  );
  if (name === undefined) return undefined;
  return new RegExp(
    String.raw`(?<![\w$])${name}\s*(?:\.(?:push|unshift|set|add|then)\(|(?:\[.*?\])?\s*\+?=[^=>])`,
    'g',
  );
}

/** Caches each file's lines, since hundreds of sampled stacks may lead into one bundle of many megabytes. */
const split = new WeakMap<Sources, Map<string, string[]>>();

function linesOf(sources: Sources, file: string): string[] {
  const files = split.get(sources) ?? new Map<string, string[]>();
  const lines = files.get(file) ?? sources.text(file)?.split('\n') ?? [];
  split.set(sources, files.set(file, lines));
  return lines;
}

/** The lines of the function at `start`. Its end is found by indentation, so minified code gives no lines. */
function bodyAt(sources: Sources, start: SourceLocation, maxLines?: number): string[] {
  const lines = linesOf(sources, start.file).slice(start.line - 1, maxLines && start.line + maxLines);
  if (start.line < 1 || !lines.length || lines[0].length > MINIFIED_LINE) return [];
  const indent = lines[0].search(/\S/);
  const end = lines.findIndex(
    (line, at) => at > 0 && /\S/.test(line) && line.search(/\S/) <= indent && !/^\s*\)/.test(line),
  );
  return lines.slice(0, end < 0 ? undefined : end);
}

/** Whether a place lies in the function that starts at another. */
export function encloses(sources: Sources, start: SourceLocation, place: SourceLocation): boolean {
  return (
    start.file === place.file &&
    (start.line - place.line || start.column - place.column) < 0 &&
    place.line < start.line + bodyAt(sources, start).length
  );
}

/** Where a pattern matches in the function that starts at a place. */
export function matchesIn(sources: Sources, start: SourceLocation, pattern: RegExp | undefined): SourceLocation[] {
  if (!pattern) return [];
  return bodyAt(sources, start, MAX_LINES).flatMap((text, at) =>
    [...text.matchAll(pattern)]
      .map(({ index }) => ({ file: start.file, line: start.line + at, column: index + 1 }))
      .filter(({ column }) => at > 0 || column > start.column),
  );
}

function patternFor(name: string | undefined): string | undefined {
  return name && /^#?[\w$]+$/.test(name) ? name.replaceAll('$', '\\$') : undefined;
}
