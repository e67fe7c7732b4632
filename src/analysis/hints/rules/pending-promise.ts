import { PENDING_REACTION } from '../../holders/references.js';
import type { Rule } from '../clues.js';

export const pendingPromise: Rule = ({ marked }) =>
  marked.text === PENDING_REACTION &&
  'Each then(), await or Promise.race() on a promise that stays pending adds a reaction that cannot be removed. Wait on a short-lived promise instead.';
