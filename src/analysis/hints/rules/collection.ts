import { isInNode } from '../../holders/registrations.js';
import type { Rule } from '../clues.js';

/** A snapshot does not show whether entries are ever removed, only that these were not. */
export const collection: Rule = ({ holder, marked, steps }) => {
  if (marked.kind !== 'element') return false;
  // Node's own tables cannot be edited, and nothing here shows which call would empty them.
  if (isInNode(steps[0]) && !holder.package) return false;
  const owner = steps.at(-2)?.className;
  const name = owner === 'Map' || owner === 'Set' ? owner : owner === 'Array' ? 'array' : 'collection';
  // The user cannot edit a package's own container, but the package may have a call that empties it.
  if (holder.package)
    return `These entries stay in an internal ${name} of ${holder.package.name}. See whether that package has a call or an option that releases them.`;
  if (owner === 'Array')
    return 'These elements stay in the array. Remove each when it is done with, or cap the length.';
  return `These entries stay in the ${name}. Delete each when it is done with, or cap the size.`;
};
