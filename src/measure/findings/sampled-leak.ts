import type { Frame } from '../../portable/frame.js';
import { groupBy } from '../../portable/group-by.js';
import { fingerprintOf, siteName } from '../../result/fingerprint.js';
import type { Leak } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import type { Allocations } from '../../runtime/memory/allocations.js';
import type { Sources } from '../../sources/sources.js';
import { TELLING_SAMPLES } from '../../verdict/flat-memory.js';
import type { SampledSuspect } from '../sampled-suspect.js';
import { siteOf } from '../sampler.js';

const MAX_PLACES = 5;
const FINGERPRINT_SHARE = 0.1;

interface Place {
  frames: Frame[];
  /** The place's share of all the sampled bytes that stayed alive. */
  share: number;
}

/** The functions at these sites whose allocations stayed, most bytes first. */
function placesOf(sites: ReadonlySet<string>, { stacks }: Allocations, sources: Sources): Place[] {
  const stayed = stacks
    .filter((allocation) => sites.has(siteOf(allocation)))
    .map(({ stack, samples }) => ({
      frames: sources.stack(stack),
      bytes: samples.reduce((sum, { bytes }) => sum + bytes, 0),
    }));
  const sum = (some: typeof stayed): number => some.reduce((total, { bytes }) => total + bytes, 0);
  const located = stayed.filter(({ frames }) => frames.length > 0);
  return Array.from(groupBy(located, ({ frames }) => JSON.stringify(frames[0])).values(), (group) => ({
    frames: group[0].frames,
    share: sum(group) / sum(stayed),
  }))
    .sort((a, b) => b.share - a.share)
    .slice(0, MAX_PLACES);
}

/** The largest place may differ from run to run, so every place with a notable share goes into the fingerprint. */
const namesOf = (places: Place[], nameOf: (frame: Frame) => string): string[] =>
  [...new Set(places.filter(({ share }) => share > FINGERPRINT_SHARE).map(({ frames }) => nameOf(frames[0])))].sort();

const fingerprintOfFiles = (places: Place[]): string =>
  fingerprintOf('samples', ...namesOf(places, (frame) => siteName([{ ...frame, name: '' }])));

/** The fingerprint that a baseline has for this growth if it was written when no holder was known. */
export function filesFingerprint(allocations: Allocations, sources: Sources): string {
  const bySite = groupBy(allocations.stacks, siteOf);
  const keeps = (site: string): boolean =>
    (bySite.get(site) ?? []).flatMap(({ samples }) => samples).length >= TELLING_SAMPLES;
  return fingerprintOfFiles(placesOf(new Set([...bySite.keys()].filter(keeps)), allocations, sources));
}

/** The finding for growth with no known holder. It lists the functions whose allocations stay alive. */
export function sampledLeak(
  { facts, sites }: SampledSuspect,
  allocations: Allocations,
  sources: Sources,
  iterations: number,
): Leak {
  const bytes = facts.bytesPerIteration * iterations;
  const places = placesOf(sites, allocations, sources);
  return {
    kind: 'growth',
    fingerprint: fingerprintOf('functions', ...namesOf(places, (frame) => siteName([frame]))),
    filesFingerprint: fingerprintOfFiles(places),
    title: 'growing memory',
    count: 0,
    bytes: Math.round(bytes),
    perIteration: { count: 0, bytes: significant(facts.bytesPerIteration) },
    holders: [],
    ...(places.length > 0 && {
      createdAt: places[0].frames,
      allocatedAt: places.map(({ frames, share }) => ({ ...frames[0], bytes: Math.round(bytes * share) })),
    }),
    tried: 'No snapshot was taken, so its holder is not known and could not be tested for a limit.',
    hint: 'What these functions allocate stays alive. Look for where their results are stored.',
  };
}
