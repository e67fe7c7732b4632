// Reads from the source whether a container may have a limit. In production that cannot be tested.
import type { Frame } from '../../portable/frame.js';
import { AROUND_WRITE, namesLimitIn, textAround } from '../../sources/limits-in-code.js';
import type { Sources } from '../../sources/sources.js';

/** `entries` is the limit, if the code compares the container's size with a number that it also gives. */
export interface WrittenLimit {
  entries?: number;
}

/** A timer's callback is searched for this many characters. */
const SWEEPER_LENGTH = 600;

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
  const removal = String.raw`${own}\.(?:delete|clear|shift|splice)\(|${own}(?:\.length)?\s*=[^=>]`;
  const isSwept = new RegExp(String.raw`set(?:Interval|Timeout)\([^]{0,${SWEEPER_LENGTH}}?(?:${removal})`).test(text);
  const isWalked = new RegExp(String.raw`(?:of ${own}|${own}\.forEach)[^]{0,${SWEEPER_LENGTH}}?${own}\.delete\(`).test(
    text,
  );
  if (isSwept || isWalked || limits.some(Number.isNaN)) return {};
  if (limits.length > 0) return { entries: Math.max(...limits) };
  const inFile = frames.slice(0, AROUND_WRITE.frames).filter(({ file }) => file === place.file);
  return inFile.some((frame) => namesLimitIn(textAround(sources, frame))) ? {} : undefined;
}
