import { FINALIZER_VALUE } from '../../holders/references.js';
import type { Rule } from '../clues.js';

export const finalizer: Rule = ({ marked }) =>
  marked.text === FINALIZER_VALUE &&
  'A FinalizationRegistry keeps each held value until its target dies. Unregister it, and never let the value refer to the target.';
