import type { Rule } from '../clues.js';

export const capturedVariable: Rule = ({ marked, holder }) =>
  marked.kind === 'variable' &&
  !holder.package &&
  'A closure captures this variable, and so does every closure made in the same scope. Set it to undefined when done, or narrow its scope.';
