import type { Rule } from '../clues.js';

export const chain: Rule = ({ steps }) =>
  steps.some((step) => step.repeat) &&
  'Each one points to the next, so holding one holds the whole chain. Clear the link when it is done with.';
