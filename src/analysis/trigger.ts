// What triggers a leak: the route whose requests leave entries behind, or else the job or the timer that adds them.
import type { Frame } from '../portable/frame.js';
import { groupBy } from '../portable/group-by.js';
import type { Trigger } from '../result/result.js';
import { significant } from '../result/significant.js';
import type { RequestKind, RequestTally } from '../runtime/routes/request-tally.js';
import type { Sources } from '../sources/sources.js';

/** A route or a way of ending is named if it left this share of the entries. The rest was work still under way. */
const CLEAR_SHARE = 0.9;
/** A way of ending is named only if chance would put the leaking requests there less often than this. */
const CHANCE = 0.02;
/** One request that adds many entries may have started a loop that has nothing more to do with it. */
const LEAST_REQUESTS = 2;
const FAILED_STATUS = 400;

const ENDINGS = {
  aborted: ({ isAborted }: RequestKind) => isAborted,
  failed: ({ status }: RequestKind) => status >= FAILED_STATUS,
};

const sum = (kinds: RequestKind[], of: (kind: RequestKind) => number): number =>
  kinds.reduce((total, kind) => total + of(kind), 0);

/** Whether most of the entries that stayed in a holder were added outside any request. */
export const isOutsideRequests = ({ kinds, outside }: RequestTally, holder: number): boolean =>
  outside[holder] > sum(kinds, ({ left }) => left[holder].entries);

/** `entryBytes` is what each of the holder's entries keeps, if that is known. */
export function requestTrigger(tally: RequestTally, holder: number, entryBytes?: number): Trigger | undefined {
  const entriesOf = (kinds: RequestKind[]): number => sum(kinds, ({ left }) => left[holder].entries);
  const leavingOf = (kinds: RequestKind[]): number => sum(kinds, ({ left }) => left[holder].requests);
  const requestsOf = (kinds: RequestKind[]): number => sum(kinds, ({ requests }) => requests);
  if (isOutsideRequests(tally, holder) || leavingOf(tally.kinds) < LEAST_REQUESTS) return undefined;
  const byRoute = [...groupBy(tally.kinds, ({ route }) => route).values()].sort((a, b) => entriesOf(b) - entriesOf(a));
  const total = entriesOf(tally.kinds);
  const routes = byRoute.filter(
    (kinds, at) => at === 0 || entriesOf(kinds) > (total * (1 - CLEAR_SHARE)) / byRoute.length,
  );
  const all = routes.flat();
  // The narrowest explanation comes first: one status of failure, then any failure or abort.
  const [{ status }] = all.toSorted((a, b) => b.left[holder].entries - a.left[holder].entries);
  const candidates = [
    { when: 'failed', status, kinds: all.filter((kind) => ENDINGS.failed(kind) && kind.status === status) },
    { when: 'aborted', kinds: all.filter(ENDINGS.aborted) },
    { when: 'failed', kinds: all.filter(ENDINGS.failed) },
  ] as const;
  const { kinds = all, ...ending } =
    candidates.find(
      ({ kinds }) =>
        entriesOf(kinds) >= entriesOf(all) * CLEAR_SHARE &&
        (requestsOf(kinds) / requestsOf(all)) ** leavingOf(kinds) < CHANCE,
    ) ?? {};
  const [request, ...otherRequests] = routes.map(([{ route }]) => route);
  const count = entriesOf(kinds) / requestsOf(kinds);
  return {
    request,
    ...ending,
    ...(otherRequests.length > 0 && { otherRequests }),
    perRequest: {
      count: significant(count),
      ...(entryBytes !== undefined && { bytes: significant(count * entryBytes) }),
    },
  };
}

/** Names the user's outermost function on the stack, if a package or a timer called it, or we fired its timer. */
export function jobTrigger(stack: readonly Frame[], sources: Sources, isOfTimer = false): Trigger | undefined {
  const at = stack.findLastIndex((frame) => sources.isUserFile(sources.locate(frame).file));
  const callers = stack.slice(at + 1);
  if (at < 0 || callers.some(({ file }) => /^node:.*http/.test(file))) return undefined;
  const [runner] = callers.flatMap(({ file }) => sources.packageOf(file)?.name ?? []);
  const runBy = runner ?? (isOfTimer || callers.some(({ name }) => name === 'listOnTimeout') ? 'a timer' : undefined);
  const [frame] = sources.stack([stack[at]]);
  return runBy && frame ? { job: frame.name || `the function at ${frame.file}:${frame.line}`, runBy } : undefined;
}
