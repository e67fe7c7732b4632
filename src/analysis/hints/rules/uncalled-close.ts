import type { HeapGraph, NodeIndex } from '../../../graph/heap-graph.js';
import { prototypesOf } from '../../holders/node-roles.js';
import { FunctionNames } from '../../sites/function-names.js';
import type { Rule } from '../clues.js';

const METHODS = ['close', 'dispose', 'unsubscribe', 'stop'];
const LETS_GO = /^(clear(Interval|Timeout)|off|remove(Event)?Listener|delete|splice|unsubscribe)$/;

/** Finds an uncalled cleanup method that belongs to the holder's package, or is the user's and releases something. */
export const uncalledClose: Rule = ({ holder, heap }) => {
  if (!heap) return false;
  const { names, hops, tree } = heap;
  const { graph } = tree;
  const { sources } = names;
  for (const { to: owner } of hops.filter(({ to }) => graph.type(to) === 'object')) {
    for (const name of METHODS) {
      const method = prototypesOf(graph, owner).flatMap((prototype) => graph.child(prototype, name) ?? [])[0];
      const place = method === undefined ? undefined : graph.location(method);
      if (!place || place.file.startsWith('node:') || hasRun(graph, method)) continue;
      const home = sources.packageOf(sources.locate(place).file)?.name;
      const bears = home
        ? home === holder.package?.name
        : new FunctionNames(sources).of(place).some((word) => LETS_GO.test(word));
      if (!bears) continue;
      const cure = home
        ? 'If that is how the package releases one, call it, or close the object that you made it with,'
        : 'Call it on each';
      return `${names.classOf(owner)}.${name}()${home ? ` of ${home}` : ''} is not being called. ${cure} when the work ends, on errors too.`;
    }
  }
  return false;
};

/** V8 compiles a function when it is first called, and drops the code only when it has long been idle. */
function hasRun(graph: HeapGraph, closure: NodeIndex): boolean {
  const shared = graph.child(closure, 'shared');
  if (shared === undefined) return true;
  return !graph.children(shared).some((child) => graph.name(child).startsWith('system / UncompiledData'));
}
