import type { Rule } from '../clues.js';

export const timer: Rule = ({ marked }) =>
  marked.kind === 'start' &&
  marked.className === 'Timeout' &&
  'A timer that is still pending holds its callback. Keep the handle, and pass it to clearTimeout or clearInterval.';
