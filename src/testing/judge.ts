import { sleep } from '../runtime/event-loop.js';
import { explain } from './explain.js';
import { LeakhoundKnownFixtures } from './known-fixtures.js';
import { cleanOutcome, type Outcome } from './leak-error.js';
import { hostIfLoadable } from './run/this-host.js';
import { asTheTests } from './runner-code.js';
import { DEFAULT_SETTLE_MS, isUndisposed, type Leftovers, offending, settle } from './settle.js';
import { isHookScope, type LeakhoundWatch, watches } from './watches.js';

/** A snapshot blocks the thread for a second or more and would time out concurrent tests, so it waits for them. */
const MAX_WAIT_FOR_OTHERS_MS = 10_000;
const POLL_MS = 10;

const fixtures = new LeakhoundKnownFixtures();

function leftBy(watch: LeakhoundWatch): Leftovers {
  const resources = watch.options.resources === false ? [] : watches.resourcesOf(watch).flatMap(asTheTests);
  watch.leftNothing = resources.length === 0;
  return { instances: watches.instancesOf(watch).filter((group) => offending(group) > 0), resources };
}

function passAsFixtures({ kind, name }: LeakhoundWatch, { instances, resources }: Leftovers): boolean {
  const known =
    kind === 'test' && resources.length === 0 && !instances.some(isUndisposed) && fixtures.includes(instances);
  if (known) fixtures.remember(name, instances, false);
  return known;
}

async function letOthersFinish(): Promise<void> {
  for (let ms = 0; watches.busy && ms < MAX_WAIT_FOR_OTHERS_MS; ms += POLL_MS) await sleep(POLL_MS);
}

async function check(watch: LeakhoundWatch): Promise<Outcome> {
  const { kind, name, place, allowance, options } = watch;
  const settleMs = options.settleMs ?? DEFAULT_SETTLE_MS;
  const own = await settle(
    () => leftBy(watch),
    allowance,
    settleMs,
    (left) => passAsFixtures(watch, left),
  );
  const { instances = [], resources = [] } = own ?? {};
  const earlier = kind === 'suite' ? fixtures.takeUnverified() : kind === 'test' ? fixtures.before(instances) : [];
  if (!own && earlier.length === 0) return cleanOutcome(name);
  if (kind === 'test') await letOthersFinish();

  const all = [...instances, ...earlier.map(({ group }) => group)];
  const { excused = [], ...outcome } = await explain(
    { instances: all, resources },
    {
      name,
      fullName: place && hostIfLoadable()?.resultName(place, name),
      allowance: { limits: allowance.limits, others: allowance.others },
      acceptance: { ignore: options.ignore, baseline: options.baseline },
      ...(kind !== 'call' && { fixtures: { kind, madeByHooks: all.map(({ scope }) => isHookScope(scope)) } }),
      madeFor: [...instances.map(() => undefined), ...earlier.map(({ test }) => test)],
    },
  );
  if (kind === 'test') {
    fixtures.forget(instances);
    fixtures.remember(
      name,
      instances.filter((_, at) => excused[at]),
      true,
    );
  }
  return outcome;
}

/** Checks what a watch has left behind, and closes it. */
export async function judge(watch: LeakhoundWatch): Promise<Outcome> {
  watch.judging = true;
  try {
    return watch.allowance.everything ? cleanOutcome(watch.name) : await check(watch);
  } finally {
    watches.close(watch);
  }
}
