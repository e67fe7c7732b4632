import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Holder } from '../../result/result.js';
import type { HolderSearch } from '../holders/holder-search.js';
import { classOf, isValue, rolesOf } from '../holders/node-roles.js';
import { isDeclared } from './group-shape.js';

/** Where Node keeps the AsyncLocalStorage values of the job that last used a promise, a timer or a socket. */
const JOB_STORE = /^<symbol (kResourceStore|.*async_?context_?frame)>$|^AsyncContextFrame$/i;

/** The observers that a collection has just given an entry. Node empties the set in the next turn of the event loop. */
const isPendingObserver = ({ steps: [start] }: Holder): boolean =>
  start.text === 'kPending' && start.location?.file === 'node:internal/perf/observe';

/**
 * Returns the holders, less those that belong to the latest iteration. A fork or copy of the first holder's container
 * has all that leaked, but is dropped when the next is made. `isNew` is true of nodes since the previous snapshot.
 */
export function withoutPassingCopies(search: HolderSearch, isNew: (node: NodeIndex) => boolean): Holder[] {
  const { graph } = search.paths;
  const above = (holder: Holder) => search.trails.get(holder)?.path.slice(0, search.trails.get(holder)?.cut) ?? [];
  const ownerClass = (holder: Holder): string | undefined => {
    const owner = above(holder).findLast(({ to }) => isValue(rolesOf(graph)[to]) && isDeclared(graph, to));
    return owner && classOf(graph, owner.to);
  };
  const lasting = search.found.filter((holder) => !isPendingObserver(holder));
  const [first, ...others] = lasting;
  const isPassing = (holder: Holder): boolean =>
    ownerClass(holder) !== undefined &&
    ownerClass(holder) === ownerClass(first) &&
    above(holder).some(
      ({ edge, to }) =>
        (isDeclared(graph, to) && isNew(to)) ||
        JOB_STORE.test(`${graph.edgeName(edge)}`) ||
        JOB_STORE.test(graph.name(to)),
    );
  // A state that is replaced on each change is new in every holder, and in that case no holder is a passing copy.
  if (!first) return search.found;
  return isPassing(first) ? lasting : [first, ...others.filter((holder) => !isPassing(holder))];
}
