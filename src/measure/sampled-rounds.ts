import type { Sampling } from '../analysis/growth/sampled-suspects.js';
import type { AttributionStep, Round } from '../schedule/step.js';
import type { MemoryReading } from '../verdict/evidence.js';
import { tellingBytes } from '../verdict/flat-memory.js';
import { gainOver, heapOf } from '../verdict/readings.js';
import type { Meters } from './meters.js';
import type { Pacer } from './pacer.js';
import type { WriteWatcher } from './write-watcher.js';

export interface SampledRounds {
  /** Before, between and after them. */
  readings: MemoryReading[];
  rounds: [number, number];
  sampling: Sampling;
  /** The resources that were open before them, by key. */
  openBefore?: Record<string, number>;
}

/** So that a heavy leak shows in several entries. */
const LEAST_ITERATIONS = 3;
/** Samples that the growth is to leave: enough for its rate to within 5%. */
const SAMPLED = { wanted: 600, leastBytes: 32, mostBytes: 32_768, gentleFactor: 4 };

/** How many bytes are allocated between two samples in the rounds of a naming. A `gentle` one may be serving users. */
function samplingInterval(
  { method, otherwise, round, bytesPerIteration }: AttributionStep,
  { readings, usualIntervalBytes = 0 }: Meters,
  gentle = false,
): number {
  // Samples see only the heap, where a large Buffer is a small object.
  const recent = readings.slice(-3);
  const heapShare = Math.min(1, Math.max(0, gainOver(recent, heapOf)) / Math.max(1, gainOver(recent)));
  const roundBytes = Math.min(bytesPerIteration * round.iterations, round.maxGrowthBytes ?? Number.POSITIVE_INFINITY);
  // Where nothing seems to grow, it will do to see a byte in each iteration.
  const sufficient = (otherwise ?? method) === 'samples' ? (2 * round.iterations) / tellingBytes(1) : 0;
  const wanted = Math.max(SAMPLED.leastBytes, sufficient, (2 * heapShare * roundBytes) / SAMPLED.wanted);
  const affordable = gentle ? usualIntervalBytes / SAMPLED.gentleFactor : 0;
  return Math.round(Math.max(Math.min(SAMPLED.mostBytes, wanted), affordable));
}

/** One round of a naming. Resolves to its iterations. */
export const runRound = (pacer: Pacer, round: Round): Promise<number> =>
  pacer.run(round, Math.min(LEAST_ITERATIONS, round.iterations));

/** Runs the two rounds of a naming under the sampler, which it leaves on. */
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
  // The lab's modules are loaded now, or they would have samples.
  if (method !== 'samples') await pacer.subject.lab?.('countResources');
  await writes?.lab('forgetSizes');
  await sampler?.start(intervalBytes);
  const takeReading = async (isLast = false): Promise<MemoryReading> => {
    // A program that may be serving users bears the wrappers only until its containers are known.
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
