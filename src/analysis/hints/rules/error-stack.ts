import { isError, Role, rolesOf } from '../../holders/node-roles.js';
import type { Rule } from '../clues.js';

export const errorStack: Rule = ({ heap }) => {
  if (!heap) return false;
  const { entry, names } = heap;
  const { graph } = heap.tree;
  const roles = rolesOf(graph);
  for (const [node] of entry.sizes) {
    if (roles[node] !== Role.object || !entry.isBulk(node) || !isError(graph, node)) continue;
    for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
      // V8 keeps the stack frames under a private symbol. Reading `stack` replaces them with a string.
      const calls = graph.edgeTarget(edge);
      if (graph.edgeName(edge) !== '<symbol>' || roles[calls] !== Role.engine || !entry.isBulk(calls)) continue;
      const held = [...entry.sizes.keys()].findLast(
        (each) =>
          roles[each] === Role.object &&
          entry.isBulk(each) &&
          graph.location(each) &&
          !isError(graph, each) &&
          entry.bytesOf(each) < entry.bytesOf(calls),
      );
      const what = held === undefined ? '' : `, here a ${names.classOf(held)}`;
      return `An Error's unread stack holds the function and the \`this\` of each call that led to it${what}. Read error.stack before you keep the error, or keep only its message.`;
    }
  }
  return false;
};
