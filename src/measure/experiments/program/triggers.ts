// Finds which requests add the entries that stay. It runs real iterations only, and tells the program no lie.
import type { RegisteredRoute } from '../../../portable/route-pattern.js';
import type { WatchedHolder } from '../../../runtime/routes/trigger-watch.js';
import { isLarge } from '../../../schedule/attribution.js';
import type { Target } from '../targets.js';
import type { Trial } from '../trial.js';

/** The run should add `entries` to each target in `ms`. A rare leak gets `longestMs` for the `least` that show a cause. */
const RUN = { entries: 40, ms: 500, least: 6, longestMs: 8000, probe: 3 };
/** The share of the iterations that the user chose that may go into this. The experiments need the rest. */
const ITERATIONS_SHARE = 0.25;

function holderOf({ named: { suspect }, at }: Target): WatchedHolder | undefined {
  return suspect.resources[0]?.key ?? at[0];
}

/** `known` are the routes of the load. With `mayWalk`, the program's own are looked up if a request has no pattern. */
export async function findTriggers(trial: Trial, all: Target[], known: RegisteredRoute[], mayWalk: boolean) {
  const { pacer } = trial;
  const targets = all.filter((target) => holderOf(target) !== undefined);
  if (targets.length === 0) return;
  const within = (ms: number): number => ms / pacer.msPerIteration;
  const wanted = targets.map(({ named: { facts } }) => {
    const rate = facts.countRates[0] || facts.entryRate || 1;
    return Math.min(within(RUN.longestMs), Math.max(RUN.least / rate, Math.min(RUN.entries / rate, within(RUN.ms))));
  });
  const iterations = Math.ceil(Math.min(Math.max(...wanted), trial.iterationsLeft * ITERATIONS_SHARE));
  if (iterations <= RUN.probe) return;
  await trial.lab(
    'watchTriggers',
    targets.flatMap((target) => holderOf(target) ?? []),
  );
  let served = 0;
  try {
    await trial.run(RUN.probe);
    const hasServer = pacer.collected.resources.server || (await trial.lab('servedRequests')) > 0;
    if (hasServer) await trial.runLong(iterations - RUN.probe);
    if (hasServer) await trial.settle();
  } finally {
    served = await trial.lab('stopTriggers');
  }
  if (served > 0 && targets.some(({ named }) => !named.facts.hasContainer)) await trial.collect();
  const tally = await trial.lab('tallyTriggers', known, mayWalk && !isLarge(pacer.collected));
  for (const [holder, target] of targets.entries()) target.requests = tally && { tally, holder };
}
