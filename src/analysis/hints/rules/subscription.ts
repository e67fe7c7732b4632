import { findSubscription } from '../../holders/registrations.js';
import type { Rule } from '../clues.js';

export const subscription: Rule = ({ holder, heap }) => {
  const found = heap && findSubscription(holder, heap.names.sources);
  if (!found) return false;
  const name = /(?:function|listener) (.+)/.exec(holder.steps[found.callback].text)?.[1] ?? 'your callback';
  return `A subscription or watcher in ${holder.package?.name} keeps ${name} for as long as its source lives. End it when the work does, with the stop, dispose or unsubscribe that subscribing gave you.`;
};
