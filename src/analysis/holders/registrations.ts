// Nobody can remove a link in Node's list of listeners or in a framework's list of subscribers. What can be removed is
// the listener or the subscription that somebody registered, so that is the step to mark.
import { KEPT_BY_NODE } from '../../result/holder.js';
import type { Holder, Step } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';

/** What reactive and messaging libraries call their lists of callbacks, and the entries in them. */
const SUBSCRIBERS =
  /^[.#_]*(subs|dep|(current)?(observer|subscriber|subscription|watcher|reaction|effect|listener)s?_?)$/i;
const LISTENER_LISTS = /^\[(kEvents|events)\]$/;

/** The steps from `first` on are bookkeeping, and lead to the registered callback at `callback`. */
interface Registration {
  first: number;
  callback: number;
}

export const isInNode = ({ location }: Step): boolean => location?.file.startsWith('node:') ?? false;

const markedIndex = ({ steps }: Holder): number => steps.findIndex(({ remove }) => remove);

/** Finds the listener of an EventTarget, if the mark is in the target's list or in a table of Node's that keeps it. */
function findListener(holder: Holder): Registration | undefined {
  const { steps } = holder;
  const marked = markedIndex(holder);
  const callback = steps.findIndex(({ kind }, at) => at > marked && kind === 'closure');
  const list = steps.findLastIndex(({ text }, at) => at < callback && LISTENER_LISTS.test(text));
  if (list < 0) return undefined;
  if (list <= marked) return { first: list, callback };
  return isInNode(steps[0]) ? { first: 1, callback } : undefined;
}

/** Finds the user's callback, if the mark is in a package's list of subscribers. */
export function findSubscription(holder: Holder, sources: Sources): Registration | undefined {
  const { steps } = holder;
  const marked = markedIndex(holder);
  const named = steps.findIndex(({ text }, at) => at <= marked && SUBSCRIBERS.test(text));
  const callback = steps.findIndex(
    ({ kind, location }, at) => at > marked && kind === 'closure' && location && sources.isUserFile(location.file),
  );
  if (!holder.package || named < 0 || callback < 0) return undefined;
  return { first: Math.max(1, named), callback };
}

/** Moves a holder's mark out of bookkeeping. It changes the steps in place, since the hints are stored under them. */
export function markRegistration(holder: Holder, sources: Sources): void {
  const { steps } = holder;
  const marked = markedIndex(holder);
  const listener = findListener(holder);
  const found = listener ?? findSubscription(holder, sources);
  if (!found) {
    const isNodesTable = isInNode(steps[0]) || /^\[k[A-Z]\w+\]$/.test(steps[marked - 1]?.text ?? '');
    if (isNodesTable && !holder.package && !steps.slice(1, marked).some(({ location }) => location))
      holder.remedy ??= KEPT_BY_NODE;
    return;
  }
  delete steps[marked].remove;
  steps[found.callback].remove = true;
  const keeper = listener ? 'Node' : holder.package?.name;
  for (const step of steps.slice(found.first, found.callback)) step.bookkeepingOf = keeper;
  holder.remedy = listener ? 'remove this listener' : 'stop this subscription';
}
