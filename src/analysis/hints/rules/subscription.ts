import { usersDefinition } from '../../holders/users-code.js';
import type { Rule } from '../clues.js';

/** What reactive and messaging libraries call their lists of callbacks, and the entries in them. */
const SUBSCRIBERS =
  /^[.#_]*(subs|dep|(current)?(observer|subscriber|subscription|watcher|reaction|effect|listener)s?_?)$/i;

export const subscription: Rule = ({ holder, steps, heap }) => {
  if (!heap || !holder.package || !steps.some(({ text }) => SUBSCRIBERS.test(text))) return false;
  const { names, hops, tree } = heap;
  const callback = hops.find(
    ({ to }) => tree.graph.type(to) === 'closure' && usersDefinition(tree.graph, names.sources, to),
  );
  if (!callback) return false;
  const name = names.functionName(callback.to) || 'your callback';
  return `A subscription or watcher in ${holder.package.name} keeps ${name} for as long as its source lives. End it when the work does, with the stop, dispose or unsubscribe that subscribing gave you.`;
};
