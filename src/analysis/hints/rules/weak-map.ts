import { WEAKMAP_VALUE } from '../../holders/references.js';
import type { Rule } from '../clues.js';

export const weakMap: Rule = ({ marked }) =>
  marked.text.startsWith(WEAKMAP_VALUE) &&
  'A WeakMap keeps a value as long as its key lives. Delete the entry, or use a shorter-lived key.';
