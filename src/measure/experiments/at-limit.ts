// That a cache evicts does not show that memory stops growing there. It may pass over some entries, or leave a record of
// each eviction. So the program is run on with its caches held full, and what then still grows has no limit.
import type { ContainerReading } from '../../runtime/experiments/container-lab.js';
import { EXPECTED_ENTRIES } from '../../verdict/trend.js';
import type { Capacities } from './capacity.js';
import type { Target } from './targets.js';
import { sizeAt, type Trial } from './trial.js';

export interface AtLimit {
  /** For each container, the share of its entries that stay in it. */
  keptShares: Map<number, number>;
  /** The program gains objects outside the containers, or its objects could not be counted to rule that out. */
  mayGainElsewhere: boolean;
  /** How many iterations ran with the caches held full. */
  iterations: number;
}

/** Each half of the run adds up to `most` entries, as far as they fit in the time. With fewer than `least` it is left out. */
const HALF = { most: 3000, least: 40, ms: 400 };
/** The steps differ in length, so that they do not all meet a batch of evictions at the same point. */
const STEP_SHARES = [0.07, 0.11, 0.13, 0.17, 0.23, 0.29];
/** A gain of one entry in each half may be a step of warm-up. */
const LEAST_GAIN = 2;
/** A server has a few dozen objects more or fewer at each count. */
const LEAST_OBJECTS = 30;

/** `rates` has what each container gains in an iteration. With `countsObjects`, nothing else is expected to grow. */
export async function runAtLimit(
  trial: Trial,
  { evicting }: Capacities,
  rates: Map<number, number>,
  countsObjects: boolean,
): Promise<AtLimit | undefined> {
  const rate = Math.max(...[...evicting.keys()].map((at) => rates.get(at) ?? 0));
  const iterations = Math.floor(
    Math.min(HALF.most / rate, HALF.ms / trial.pacer.msPerIteration, trial.iterationsLeft / 3),
  );
  if (evicting.size === 0 || iterations * rate < HALF.least) return undefined;
  for (const { counter, value } of new Set(evicting.values()))
    if ((await trial.lab('readCounters'))[counter].value < value && !(await trial.lab('push', counter, value))) return;
  const readings: ContainerReading[][] = [await trial.run(Math.ceil(iterations / 4))];
  const count = async (): Promise<number> => (countsObjects ? trial.countObjects() : 0);
  const objects = [await count()];
  for (const _ of [1, 2]) {
    for (const share of STEP_SHARES) readings.push(await trial.run(Math.ceil(iterations * share)));
    objects.push(await count());
  }
  const keptShares = new Map<number, number>();
  for (const at of evicting.keys()) {
    const sizes = readings.map((reading) => sizeAt(reading, at));
    const [first, middle, last] = [0, STEP_SHARES.length, 2 * STEP_SHARES.length].map((index) => sizes[index]);
    const neverFell = sizes.every((size, index) => index === 0 || size >= sizes[index - 1]);
    const share = (last - first) / (2 * iterations * (rates.get(at) ?? 1));
    // A container that gains nearly as much as ever is not being held at its limit.
    if (neverFell && Math.min(middle - first, last - middle) >= LEAST_GAIN && share < 0.5) keptShares.set(at, share);
  }
  const leastGain = Math.min(objects[1] - objects[0], objects[2] - objects[1]);
  const mayGain = Number.isNaN(leastGain) || leastGain >= LEAST_OBJECTS;
  return { keptShares, mayGainElsewhere: mayGain && keptShares.size === 0, iterations: 2 * iterations };
}

/**
 * Returns the targets whose containers are full. A measurement at the limit that finds such a target growing has found
 * objects that the eviction misses, so its limit must not acquit it again.
 */
export async function findFull(trial: Trial, targets: Target[]): Promise<Target[]> {
  let full: Target[] = [];
  await trial.attempt(HALF.ms * 10, async () => {
    const cached = targets.filter(({ containers, named }) => containers.length > 0 && named.facts.entryRate);
    await trial.lab('markEntries');
    const before = await trial.lab('read');
    await trial.run(cached.length > 0 ? HALF.least : 0);
    // A usage counter keeps the locals of one write alive, and with them every later entry of a linked list. Evicted
    // entries that stay alive therefore prove nothing here.
    const [after, kept] = [await trial.readCollected(), await trial.lab('keptElsewhere')];
    const isFull = (at: number): boolean =>
      !kept[at] && sizeAt(after, at) > 0 && sizeAt(after, at) === sizeAt(before, at);
    const wereDue = ({ named }: Target): boolean => (named.facts.entryRate ?? 0) * HALF.least >= EXPECTED_ENTRIES;
    full = cached.filter((target) => wereDue(target) && target.containers.every(isFull));
  });
  return full;
}
