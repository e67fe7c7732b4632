// Finds what triggers a leak, once there is one. It is the only time that the watch follows requests.
import { isOutsideRequests, jobTrigger, requestTrigger } from '../../analysis/trigger.js';
import type { Trigger } from '../../result/result.js';
import { now } from '../../runtime/event-loop.js';
import { watchResources } from '../../runtime/resources.js';
import { LeakhoundTriggerWatch } from '../../runtime/routes/trigger-watch.js';
import type { Sources } from '../../sources/sources.js';
import type { Suspect } from '../accounts/suspects.js';
import { pause } from '../pause.js';

/** Requests are followed for the time in which each suspect gains so many entries, within these bounds. */
const TRACE = { entries: 8, leastMs: 500, longestMs: 60_000, stepMs: 100 };
/** The work that was under way at the end gets this long to take its entries out again. */
const SETTLE_MS = 300;

function holderOf(suspect: Suspect) {
  if (suspect.kind === 'resources') return suspect.account?.tally.key;
  if (suspect.kind !== 'container') return undefined;
  return { receiver: { id: 0, isContainer: true }, ref: suspect.account.ref };
}

export class LeakhoundTrace {
  #stop: (() => void) | undefined;

  /** Resolves to each suspect's trigger. It ends early once `isHurried` holds. */
  async run(all: Suspect[], sources: Sources, isHurried: () => boolean): Promise<Map<Suspect, Trigger | undefined>> {
    const suspects = all.filter(holderOf);
    if (suspects.length === 0) return new Map();
    const resources = suspects.some(({ kind }) => kind === 'resources')
      ? watchResources({ sampleStacks: true })
      : undefined;
    const watch = new LeakhoundTriggerWatch(
      suspects.flatMap((suspect) => holderOf(suspect) ?? []),
      resources,
    );
    this.#stop = () => {
      watch.stop();
      resources?.stop();
    };
    try {
      const slowest = Math.min(
        ...suspects.map(
          (suspect) => (suspect.kind === 'resources' && suspect.account?.perSecond) || suspect.series.rate,
        ),
      );
      const end = now() + Math.min(TRACE.longestMs, (1000 * TRACE.entries) / Math.max(0, slowest));
      await pause(TRACE.leastMs);
      while (now() < end && !watch.isFull && !isHurried() && this.#stop) await pause(TRACE.stepMs);
      watch.stop();
      await pause(SETTLE_MS);
      const tally = watch.tally([]);
      const triggerOf = (suspect: Suspect, at: number): Trigger | undefined => {
        const stack =
          suspect.kind === 'container'
            ? suspect.account.stack
            : suspect.kind === 'resources' && suspect.account?.tally.stack;
        const isOfJob = tally.kinds.length === 0 || isOutsideRequests(tally, at);
        return isOfJob ? jobTrigger(stack || [], sources) : requestTrigger(tally, at);
      };
      return new Map(suspects.map((suspect, at) => [suspect, triggerOf(suspect, at)]));
    } finally {
      this.stop();
    }
  }

  stop(): void {
    this.#stop?.();
    this.#stop = undefined;
  }
}
