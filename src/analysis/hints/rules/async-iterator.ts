import type { HeapGraph, NodeIndex } from '../../../graph/heap-graph.js';
import { prototypesOf, Role, rolesOf } from '../../holders/node-roles.js';
import type { Rule } from '../clues.js';

const ASYNC_ITERATOR = '<symbol Symbol.asyncIterator>';

/** A stream is async iterable too, but has no `return` method of its own. */
function isAsyncIterator(graph: HeapGraph, node: NodeIndex): boolean {
  const has = (name: string): boolean =>
    [node, ...prototypesOf(graph, node)].some((each) => graph.child(each, name) !== undefined);
  return rolesOf(graph)[node] === Role.object && has('return') && has('next') && has(ASYNC_ITERATOR);
}

export const UNENDED_ITERATOR = {
  remedy: 'end this iterator',
  hint: 'This listener feeds an async iterator that was never ended. Call return() on the iterator when its reader leaves, also if reading has not begun. A `for await` loop does so when it ends.',
};

/** A listener that feeds an async iterator is removed by that iterator's `return()`, and by nothing else. */
export const asyncIterator: Rule = ({ holder, marked, heap }) => {
  const next = holder.steps[holder.steps.indexOf(marked) + 1];
  if (!heap || marked.kind !== 'element' || next?.kind !== 'closure') return false;
  const { graph } = heap.tree;
  const nodes = [...heap.entry.sizes.keys()];
  const scope = graph.child(nodes[0], 'context');
  // The iterator of `events.on()` may have been collected, but its queue stays in the listener's scope.
  const isOfEventsOn =
    next.location?.file === 'node:events' &&
    scope !== undefined &&
    graph.child(scope, 'unconsumedEvents') !== undefined;
  const inScope = scope !== undefined && heap.entry.sizes.has(scope) ? graph.children(scope, 'context') : [];
  const isFed = [graph.child(nodes[0], 'bound_this') ?? [], inScope]
    .flat()
    .some((node) => isAsyncIterator(graph, node));
  return (isOfEventsOn || isFed || nodes.some((node) => graph.name(node) === 'AsyncGenerator')) && UNENDED_ITERATOR;
};
