// Reads from the source whether a container may have a limit. In production that cannot be tested.
import type { Frame } from '../../portable/frame.js';
import { untilClosed } from '../../sources/brackets.js';
import { AROUND_WRITE, NAMES_LIMIT, namesLimitIn, textAround } from '../../sources/limits-in-code.js';
import type { Sources } from '../../sources/sources.js';

/** `entries` is the limit, if the code compares the container's size with a number that it also gives. */
export interface WrittenLimit {
  entries?: number;
}

/** The loop or the condition that leads to a removal lies within this many characters before it. */
const BEFORE_REMOVAL = 200;

function numberOf(word: string, text: string): number {
  const literal = /^\d/.test(word)
    ? word
    : new RegExp(String.raw`\bconst ${word}\s*=\s*(\d[\d_e]*)\s*[;,\n]`).exec(text)?.[1];
  return Number(literal?.replaceAll('_', ''));
}

/** `frames` are the calls outside Node, innermost first, and `name` is what the first one calls the container. */
export function writtenLimit(frames: Frame[], name: string, sources: Sources): WrittenLimit | undefined {
  const [place] = frames;
  const text = sources.text(place.file);
  // Code that cannot be read may have any limit.
  if (text === undefined) return {};
  const own = String.raw`(?<![\w$])${name.replaceAll('$', '\\$')}`;
  const compared = [
    ...text.matchAll(new RegExp(String.raw`${own}\.(?:size|length)\s*(?:>=?|===?|<=?)\s*([\w.#$]+)`, 'g')),
  ];
  const limits = compared
    .map(([, word]) => (/^\w+$/.test(word) ? numberOf(word, text) : Number.NaN))
    .filter((limit) => limit !== 0);
  const removal = new RegExp(
    String.raw`${own}\.(?:delete|clear|shift|splice|pop)\(|(?<!(?:const|let|var) )${own}(?:\.length)?\s*=[^=>]`,
    'g',
  );
  const isSwept = [...text.matchAll(/\bset(?:Interval|Timeout)\(/g)].some(
    ({ index, 0: call }) => untilClosed(text, index + call.length).search(removal) >= 0,
  );
  const leads = [...text.matchAll(removal)].map(({ index }) => text.slice(Math.max(0, index - BEFORE_REMOVAL), index));
  const walk = new RegExp(String.raw`of ${own}|${own}\.forEach`);
  if (isSwept || leads.some((lead) => walk.test(lead)) || limits.some(Number.isNaN)) return {};
  if (limits.length > 0) return { entries: Math.max(...limits) };
  if (leads.length === 0) return undefined;
  // A cache class checks its limit in one method and evicts in another. Other code does both in one statement.
  const isOfClass = !sources.isUserFile(place.file) || leads.some((lead) => lead.endsWith('this.'));
  const inFile = frames.slice(0, AROUND_WRITE.frames).filter(({ file }) => file === place.file);
  const conditions = leads.map((lead) => /\b(?:if|while) ?\([^}]*$/.exec(lead)?.[0] ?? '');
  const hasLimit = isOfClass
    ? inFile.some((frame) => namesLimitIn(textAround(sources, frame)))
    : conditions.some((code) => NAMES_LIMIT.test(code));
  return hasLimit ? {} : undefined;
}
