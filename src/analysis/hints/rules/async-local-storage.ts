import type { HeapGraph, NodeIndex } from '../../../graph/heap-graph.js';
import { formatBytes } from '../../../portable/quantities.js';
import { isValue, rolesOf } from '../../holders/node-roles.js';
import type { Rule } from '../clues.js';

/** Up to Node 22, each AsyncLocalStorage that has run stays on a list and puts its store on every promise and timer. */
export const asyncLocalStorage: Rule = ({ steps: [start], marked }) =>
  start.location?.file.startsWith('node:') &&
  (start.text === 'storageList' || marked.className === 'AsyncLocalStorage') && {
    remedy: 'disable this storage',
    hint: 'Node keeps each AsyncLocalStorage that has been used until its disable() is called. Make one for the process, and call its run() for each job.',
  };

/** Up to Node 22 a store is a property of each promise and timer. From Node 24 on it is an entry of their frame. */
function storesOn(graph: HeapGraph, node: NodeIndex): NodeIndex[] {
  const table = graph.name(node) === 'AsyncContextFrame' ? graph.child(node, 'table') : undefined;
  const stores =
    table === undefined ? [graph.child(node, '<symbol kResourceStore>') ?? []].flat() : graph.children(table);
  return stores.filter((store) => isValue(rolesOf(graph)[store]));
}

/** A promise or a timer keeps the async context in which it was made, and with it that context's store. */
export const asyncContext: Rule = ({ heap }) => {
  if (!heap) return false;
  const { entry, names, tree } = heap;
  const { graph } = tree;
  for (const node of entry.sizes.keys()) {
    const store = storesOn(graph, node).find((each) => entry.isBulk(each));
    if (store === undefined) continue;
    return `Most of each entry is the store of an AsyncLocalStorage (${names.classOf(store)}, ${formatBytes(entry.bytesOf(store))}). Every promise, timer and socket keeps the async context in which it was made. Make what outlives the request inside storage.exit(), or keep the promise's value instead of the promise.`;
  }
  return false;
};
