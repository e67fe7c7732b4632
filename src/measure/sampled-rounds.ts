import type { Sampling } from '../analysis/growth/sampled-suspects.js';
import type { AttributionStep, Round } from '../schedule/step.js';
import type { MemoryReading } from '../verdict/evidence.js';
import { tellingBytes } from '../verdict/flat-memory.js';
import { gainOver, heapOf } from '../verdict/readings.js';
import type { Meters } from './meters.js';
import type { Pacer } from './pacer.js';
import type { WriteWatcher } from './write-watcher.js';

export interface SampledRounds {
  /** The readings before, between and after the two rounds. */
  readings: MemoryReading[];
  rounds: [number, number];
  sampling: Sampling;
  /** The resources that were open before the rounds, by key. */
  openBefore?: Record<string, number>;
}

/** A round has at least this many iterations, so that even a heavy leak shows as several entries. */
const LEAST_ITERATIONS = 3;
/** The growth should leave `wanted` samples, which is enough to measure its rate to within 5%. */
const SAMPLED = { wanted: 600, leastBytes: 32, mostBytes: 32_768, gentleFactor: 4 };

/** The bytes allocated between two samples during an attribution. With `gentle`, the subject may be serving users. */
function samplingInterval(
  { method, otherwise, round, bytesPerIteration }: AttributionStep,
  { readings, usualIntervalBytes = 0 }: Meters,
  gentle = false,
): number {
  // Samples see only the heap, where a large Buffer is a small object.
  const recent = readings.slice(-3);
  const heapShare = Math.min(1, Math.max(0, gainOver(recent, heapOf)) / Math.max(1, gainOver(recent)));
  const roundBytes = Math.min(bytesPerIteration * round.iterations, round.maxGrowthBytes ?? Number.POSITIVE_INFINITY);
  // If nothing seems to grow, the interval only has to show a leak of one byte per iteration.
  const sufficient = (otherwise ?? method) === 'samples' ? (2 * round.iterations) / tellingBytes(1) : 0;
  const wanted = Math.max(SAMPLED.leastBytes, sufficient, (2 * heapShare * roundBytes) / SAMPLED.wanted);
  const affordable = gentle ? usualIntervalBytes / SAMPLED.gentleFactor : 0;
  return Math.round(Math.max(Math.min(SAMPLED.mostBytes, wanted), affordable));
}

/** Runs one round of an attribution, and resolves to the number of iterations. */
export const runRound = (pacer: Pacer, round: Round): Promise<number> =>
  pacer.run(round, Math.min(LEAST_ITERATIONS, round.iterations));

/** Runs the two rounds of an attribution with the sampler on, and leaves it on. */
export async function runSampledRounds(
  step: AttributionStep,
  pacer: Pacer,
  meters: Meters,
  writes: WriteWatcher | undefined,
  gentle = false,
): Promise<SampledRounds> {
  const { method, otherwise, round } = step;
  const { sampler } = meters;
  const intervalBytes = samplingInterval(step, meters, gentle);
  if (method === 'excerpt' && sampler) await writes?.findHiddenContainers(round, sampler, intervalBytes, gentle);
  // This call loads the lab's modules before sampling starts, so that they are not sampled.
  if (method !== 'samples') await pacer.subject.lab?.('countResources');
  await writes?.lab('forgetSizes');
  await sampler?.start(intervalBytes);
  const takeReading = async (isLast = false): Promise<MemoryReading> => {
    // A program that may be serving users keeps the wrappers only until its containers are known.
    await writes?.lab(isLast || gentle ? 'stopWatchingWrites' : 'prepareForReading');
    // Reading the samples takes another collection, and a graph needs only the last of them.
    const skipSamples = (otherwise ?? method) !== 'samples' && (!isLast || method === 'excerpt');
    const taken = await meters.takeReading({ skipSamples });
    await writes?.lab('readSizes');
    return taken;
  };
  const readings = [await takeReading()];
  const openBefore = method === 'samples' ? undefined : await pacer.subject.lab?.('countResources');
  const first = await runRound(pacer, round);
  readings.push(await takeReading());
  const rest = { ...round, iterations: first, maxGrowthBytes: undefined, maxLoad: round.maxLoad + 0.3 };
  const second = await (method === 'excerpt' && writes && !gentle ? writes.runLastRound(rest) : runRound(pacer, rest));
  readings.push(await takeReading(true));
  const grown = { grownBytes: gainOver(readings), grownHeapBytes: gainOver(readings, heapOf) };
  return {
    readings,
    rounds: [first, second],
    sampling: { intervalBytes, iterations: first + second, ...grown },
    openBefore,
  };
}
