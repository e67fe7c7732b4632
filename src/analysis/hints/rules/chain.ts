import type { Rule } from '../clues.js';

export const chain: Rule = ({ steps, holder }) =>
  steps.some((step) => step.repeat) &&
  `Each one points to the next, so holding one holds the whole chain. ${holder.package ? `The links are internal to ${holder.package.name}.` : 'Clear the link when it is done with.'}`;
