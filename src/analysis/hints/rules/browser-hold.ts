import type { Holder } from '../../../result/result.js';
import { pageStartOf } from '../../page/page-holders.js';
import type { Rule } from '../clues.js';

const CURES: [RegExp, string][] = [
  [
    /^media query|on MediaQueryList$/,
    'A media query stays alive for as long as it has a listener. Call removeEventListener on it when the view goes away.',
  ],
  [
    /\blistener\b/,
    'A listener is added to something that outlives the view. Call removeEventListener with the same function when the view goes away, or add it with an AbortSignal.',
  ],
  [/^setTimeout/, 'A timeout holds its callback until it fires. Pass it to clearTimeout when the view goes away.'],
  [/^setInterval/, 'An interval runs until it is passed to clearInterval. Do so when the view goes away.'],
  [
    /^requestAnimationFrame/,
    'This loop asks for another frame on each frame. Call cancelAnimationFrame when the view goes away.',
  ],
  [
    /^\w+Observer/,
    'An observer stays alive for as long as what it observes. Call disconnect() when the view goes away.',
  ],
  [/^the document/, 'These nodes are added to the document and stay in it. Remove them when the view goes away.'],
  [/Worker$/, 'A worker runs until terminate() is called on it.'],
  [/^Animation$/, 'An animation that has not finished keeps its element. Call cancel() when the view goes away.'],
  [
    /^(WebSocket|EventSource|BroadcastChannel|MessagePort|RTC|Audio|IDB)/,
    'It stays open until close() is called on it.',
  ],
];

/** Returns the advice that matches the text of a holder's first step. */
export const cureFor = (start: string): string | undefined => CURES.find(([pattern]) => pattern.test(start))?.[1];

/** Returns the advice for each of these holders whose path starts at the browser. */
export const curesFor = (holders: readonly Holder[]): string[] =>
  holders.flatMap((holder) => cureFor(pageStartOf(holder)?.key ?? '') ?? []);

export const browserHold: Rule = ({ holder }) => {
  const start = pageStartOf(holder);
  return (
    start && (cureFor(start.key) ?? 'The browser keeps this for the page. Close or cancel it when the view goes away.')
  );
};
