// An experiment that did not finish proves nothing. This says which suspects are left undecided by one, and why.
import { mayRemove } from '../../sources/limits-in-code.js';
import { UNSAFE_ADVICE } from './lies.js';
import { codeAround } from './signs.js';
import { hasSweeper, type Target } from './targets.js';
import type { Why } from './trial.js';

export interface Circumstances {
  /** The worst that happened to the program in any experiment. */
  mishap?: { why: Why; message: string };
  /** Why the program could not run under the seal. */
  obstacle?: string;
  /** An effect that got no true answer from the seal. */
  unanswered?: string;
}

/** Code that removes entries can have a limit only if it also asks one of these questions. */
const ASKS = {
  capacity: /\.(size|length)\b|max|limit|capacity|quota/i,
  expiry: /\bDate\b|\bnow\b|hrtime|uptime|expir|ttl/i,
};
function describe(why: Why, { mishap, obstacle, unanswered }: Circumstances): string {
  if (why === 'sealed') return `${obstacle}; ${UNSAFE_ADVICE}`;
  if (why === 'interrupted') return 'it was interrupted';
  if (why === 'unused') return 'the iterations stopped adding to it';
  if (why === 'out of time') return 'it ran out of time or iterations';
  if (why === 'out of memory') return 'the program had gained all the memory that it may';
  if (why === 'died') return `the program ended. ${mishap?.message.replace(/\.$/, '')}`.replace(/\. $/, '');
  const what = why === 'hung' ? 'the program hung' : 'the program threw an error';
  return unanswered ? `${what} after ${unanswered} was held back; ${UNSAFE_ADVICE}` : what;
}

/** Writes into the outcome of a target without a limit whether the experiments leave it undecided. */
export function noteUnfinished(target: Target, circumstances: Circumstances): void {
  const { outcome, ended, timers } = target;
  const { mishap, unanswered } = circumstances;
  const kinds = (['expiry', 'capacity'] as const).filter((kind) => ended[kind]);
  const failed = mishap?.why ?? kinds.map((kind) => ended[kind]).find((why) => why === 'threw');
  const [first] = kinds.flatMap((kind) => ended[kind] ?? []);
  if (failed) outcome.unfinished = describe(failed, circumstances);
  else if (unanswered && timers.length > 0 && !first)
    outcome.unfinished = `a timer may clear it by the answer to ${unanswered}, which was held back; ${UNSAFE_ADVICE}`;
  else if (first) {
    // The program is unharmed, and if no code could remove an entry, the test had no limit to find.
    const around = codeAround(target.named.growth.sources, target.writers);
    const mayHaveLimit = (kind: 'expiry' | 'capacity'): boolean =>
      around.some((code) => ASKS[kind].test(code) && (mayRemove(code) || (kind === 'expiry' && hasSweeper(target))));
    const open = kinds.find(mayHaveLimit);
    if (open) outcome.unfinished = describe(ended[open] ?? first, circumstances);
    else target.cutShort = describe(first, circumstances);
  }
}
