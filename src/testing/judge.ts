import { sleep } from '../runtime/event-loop.js';
import { explain } from './explain.js';
import { LeakhoundKnownFixtures } from './known-fixtures.js';
import { cleanOutcome, type Outcome } from './leak-error.js';
import { asTheTests } from './runner-code.js';
import { DEFAULT_SETTLE_MS, isUndisposed, type Leftovers, offending, settle } from './settle.js';
import { type LeakhoundWatch, watches } from './watches.js';

/** A snapshot stops the thread for a second or more, which would time out the tests that run beside this one. */
const MAX_WAIT_FOR_OTHERS_MS = 10_000;
const POLL_MS = 10;

const fixtures = new LeakhoundKnownFixtures();

/** Checks what a watch has left behind, and closes it. */
export async function judge(watch: LeakhoundWatch): Promise<Outcome> {
  const { kind, name, allowance, options, hookScope } = watch;
  const look = (): Leftovers => ({
    instances: watches.instancesOf(watch).filter((group) => offending(group) > 0),
    resources: options.resources === false ? [] : watches.resourcesOf(watch).flatMap(asTheTests),
  });
  const fixturesIn = ({ instances }: Leftovers) => instances.filter((group) => kind === 'test' && !isUndisposed(group));
  const onlyKnownFixtures = (leftovers: Leftovers) => {
    const made = fixturesIn(leftovers);
    const known =
      leftovers.resources.length === 0 && made.length === leftovers.instances.length && fixtures.includes(made);
    if (known) fixtures.remember(name, made);
    return known;
  };
  watch.judging = true;
  try {
    if (allowance.everything) return cleanOutcome(name);
    const leftovers = await settle(look, allowance, options.settleMs ?? DEFAULT_SETTLE_MS, onlyKnownFixtures);
    if (!leftovers) return cleanOutcome(name);
    for (let ms = 0; kind === 'test' && watches.busy && ms < MAX_WAIT_FOR_OTHERS_MS; ms += POLL_MS)
      await sleep(POLL_MS);

    const made = fixturesIn(leftovers);
    const stale = fixtures.stale(made);
    const notes = stale.map((old) => `The ${old.group.className} made for "${old.test}" is still alive.`);
    const { retained, ...outcome } = await explain(
      { ...leftovers, instances: [...leftovers.instances, ...stale.map(({ group }) => group)] },
      {
        name,
        allowance: { limits: allowance.limits, others: allowance.others },
        acceptance: { ignore: options.ignore, baseline: options.baseline },
        ...(kind !== 'call' && { fixtures: { kind, hookScope, scopes: [hookScope, watch.bodyScope] } }),
        ...(notes.length > 0 && { notes }),
      },
    );
    if (retained) fixtures.distrust(made);
    else fixtures.remember(name, made);
    return outcome;
  } finally {
    watches.close(watch);
  }
}
