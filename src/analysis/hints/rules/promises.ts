import { PENDING_REACTION } from '../../holders/references.js';
import type { Rule } from '../clues.js';

/** A few promises in a row are one `await` in another. */
const LEAST_CHAIN = 10;

export const CHAIN_REMEDY = 'end this chain of promises';

/** Reactions either wait side by side on one promise, or each resolves the next promise of a chain. */
export const pendingPromise: Rule = ({ marked, heap }) => {
  if (marked.text !== PENDING_REACTION || !heap) return false;
  const { graph } = heap.tree;
  if (heap.hops.filter(({ to }) => graph.type(to) === 'object' && graph.name(to) === 'Promise').length < LEAST_CHAIN)
    return 'Each then(), await or Promise.race() on a promise that stays pending adds a reaction that cannot be removed. Wait on a short-lived promise instead.';
  return {
    remedy: CHAIN_REMEDY,
    hint: 'Each promise waits for the next one, as when an async function returns a call of itself. The whole chain stays until the last one settles. Use a loop in place of the recursion.',
  };
};
