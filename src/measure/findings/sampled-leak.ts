import { fingerprintOf, siteName } from '../../result/fingerprint.js';
import type { Leak } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import { groupBy } from '../../runtime/group-by.js';
import type { Allocations } from '../../runtime/memory/allocations.js';
import type { Sources } from '../../runtime/sources/sources.js';
import type { SampledSuspect } from '../sampled-suspect.js';
import { siteOf } from '../sampler.js';

const MAX_PLACES = 5;

/** The finding where no snapshot was taken. It has the functions that allocate what stays, and no holder. */
export function sampledLeak(
  { facts, sites }: SampledSuspect,
  { stacks }: Allocations,
  sources: Sources,
  iterations: number,
): Leak {
  const stayed = stacks
    .filter((allocation) => sites.has(siteOf(allocation)))
    .map(({ stack, samples }) => ({
      frames: sources.stack(stack),
      bytes: samples.reduce((sum, { bytes }) => sum + bytes, 0),
    }));
  const sum = (some: typeof stayed): number => some.reduce((total, { bytes }) => total + bytes, 0);
  const bytes = facts.bytesPerIteration * iterations;
  const places = [
    ...groupBy(
      stayed.filter(({ frames }) => frames.length > 0),
      ({ frames }) => JSON.stringify(frames[0]),
    ).values(),
  ]
    .sort((a, b) => sum(b) - sum(a))
    .slice(0, MAX_PLACES);
  // The largest place may differ from run to run, so the files of all of them name the finding.
  const files = [
    ...new Set(
      places
        .filter((group) => sum(group) > sum(stayed) / 10)
        .map(([{ frames }]) => siteName([{ ...frames[0], name: '' }])),
    ),
  ];
  return {
    kind: 'growth',
    fingerprint: fingerprintOf('samples', ...files.sort()),
    title: 'growing memory',
    count: 0,
    bytes: Math.round(bytes),
    perIteration: { count: 0, bytes: significant(facts.bytesPerIteration) },
    holders: [],
    ...(places.length > 0 && {
      createdAt: places[0][0].frames,
      allocatedAt: places.map((group) => ({
        ...group[0].frames[0],
        bytes: Math.round((bytes * sum(group)) / sum(stayed)),
      })),
    }),
    tried: 'No snapshot was taken, so its holder is not known and could not be tested for a limit.',
    hint: 'What these functions allocate stays alive. Look for where their results are stored.',
  };
}
