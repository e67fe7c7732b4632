import type { Rule } from '../clues.js';

/** A snapshot does not show whether entries are ever removed, only that these were not. */
export const collection: Rule = ({ marked, steps }) => {
  if (marked.kind !== 'element') return false;
  const owner = steps.at(-2)?.className;
  if (owner === 'Array')
    return 'These elements stay in the array. Remove each when it is done with, or cap the length.';
  const name = owner === 'Map' || owner === 'Set' ? owner : 'collection';
  return `These entries stay in the ${name}. Delete each when it is done with, or cap the size.`;
};
