import { formatBytes } from '../../../portable/quantities.js';
import { Role, rolesOf } from '../../holders/node-roles.js';
import { pageStartOf } from '../../page/page-holders.js';
import { FunctionNames } from '../../sites/function-names.js';
import type { Rule } from '../clues.js';

export const sharedScope: Rule = ({ heap, holder }) => {
  // If the browser should not hold the callback at all, a smaller scope is not the fix.
  if (!heap || pageStartOf(holder)) return false;
  const { entry, names } = heap;
  const { graph } = heap.tree;
  const roles = rolesOf(graph);
  const nodes = [...entry.sizes.keys()];
  const [closure] = nodes.filter((node) => roles[node] === Role.function && entry.isBulk(node));
  const place = closure === undefined ? undefined : graph.location(closure);
  if (!place) return false;
  const used = new FunctionNames(names.sources).of(place);
  // Without the function's source, nothing shows that a variable is unused.
  if (used.length === 0) return false;
  for (let scope = graph.child(closure, 'context'); scope !== undefined && entry.isBulk(scope); ) {
    const variables = Array.from(
      { length: graph.endEdge(scope) - graph.firstEdge(scope) },
      (_, at) => graph.firstEdge(scope as number) + at,
    ).filter((edge) => graph.edgeType(edge) === 'context');
    const isUsed = (edge: number): boolean => used.includes(String(graph.edgeName(edge)));
    // The closure may call another function of this scope that does use the variable.
    if (variables.some((edge) => isUsed(edge) && roles[graph.edgeTarget(edge)] === Role.function)) return false;
    // Functions are skipped, because a function is large only through the scope that it closes over.
    const large = variables.find(
      (edge) => entry.isBulk(graph.edgeTarget(edge)) && roles[graph.edgeTarget(edge)] !== Role.function,
    );
    if (large !== undefined) {
      const name = names.variables.written(scope, large)?.name ?? String(graph.edgeName(large));
      if (isUsed(large) || used.includes(name) || name.startsWith('.')) return false;
      const size = formatBytes(entry.bytesOf(graph.edgeTarget(large)));
      return `${names.functionName(closure) || 'The function'} does not use ${name} (${size}), but keeps it because another closure in the same scope does. Make the function in a scope of its own.`;
    }
    const outer = graph.child(scope, 'previous');
    scope = entry.bytesOf(outer) < entry.bytesOf(scope) ? outer : undefined;
  }
  return false;
};
