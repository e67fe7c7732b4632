import type { MemoryReading, Site, SuspectFacts } from '../verdict/evidence.js';
import { hasOldSamples, TELLING_SAMPLES } from '../verdict/flat-memory.js';
import { gainOver, rateOver, roundsOf, spanOf } from '../verdict/readings.js';

/** Allocations that stay alive, with no known holder. One bug allocates at several sites, so they form one suspect. */
export interface SampledSuspect {
  facts: SuspectFacts;
  sites: Set<string>;
}

const aliveAt = ({ samples }: Site): number => samples.reduce((sum, count) => sum + count, 0);

/** Counts the live samples of these sites. A growing table counts as the number of samples that would fit in it. */
function samplesOf(sites: ReadonlySet<string>): (reading: MemoryReading) => number {
  return ({ sampled }) =>
    (sampled?.sites ?? [])
      .filter(({ key }) => sites.has(key))
      .reduce((sum, site) => sum + aliveAt(site) + Math.floor(site.largestBytes / (sampled?.intervalBytes ?? 1)), 0);
}

/** The suspect's allocation sites whose older samples are no longer alive. */
export function flushedSites({ sites }: SampledSuspect, { sampled }: MemoryReading): string[] {
  return [...sites].filter((key) => !sampled?.sites.some((site) => site.key === key && hasOldSamples(site)));
}

/** Makes a suspect of the sites whose live samples rose across all three readings, except those known to be flushed. */
export function sampledSuspect(
  readings: MemoryReading[],
  id: number,
  flushed: readonly string[],
): SampledSuspect | undefined {
  const { sites: all = [], intervalBytes = 0 } = readings[2].sampled ?? {};
  const rising = all.filter(({ key, samples, largestBytes }) => {
    const alive = samplesOf(new Set([key]));
    const stayed = samples[1] >= TELLING_SAMPLES / 2 || largestBytes > 0;
    return stayed && !flushed.includes(key) && roundsOf(readings).every((round) => gainOver(round, alive) > 0);
  });
  const sites = new Set(rising.map(({ key }) => key));
  const alive = samplesOf(sites);
  const sampledBytes = gainOver(readings, alive) * intervalBytes;
  if (gainOver(readings, alive) < TELLING_SAMPLES) return undefined;
  const [first, second] = roundsOf(readings).map((round) => rateOver(round, alive));
  const facts: SuspectFacts = {
    id,
    keys: ['samples'],
    label: 'Allocated memory',
    rates: [first, second],
    entryRate: rateOver(readings, alive),
    bytesPerIteration: Math.max(sampledBytes, Math.min(gainOver(readings), 3 * sampledBytes)) / spanOf(readings),
    countRates: [],
    hasContainer: false,
  };
  return { facts, sites };
}
