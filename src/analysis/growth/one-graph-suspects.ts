// With only one snapshot or excerpt, the watched writes and the allocation samples show which objects are new.
import type { Holders } from '../holders/holders.js';
import type { InventoryNodes } from '../inventory/locate-inventory.js';
import { findSampledSuspects, type Sampling } from './sampled-suspects.js';
import { gainOf, type Measurement, mostBytesFirst, type Suspect } from './suspects.js';
import { findWrittenSuspects, isString, slotBytesOf, tablesOf } from './written-suspects.js';

export interface OneGraphSuspects {
  suspects: Suspect[];
  /** For an excerpt, the growth that its suspects do not account for. */
  unaccountedBytes?: number;
}

/** An excerpt only estimates sizes, and the growth of total memory corrects them by up to this factor. */
const ESTIMATE_FACTOR = 1.5;

/** V8 keeps a string that is appended to as a tree of its parts, at worst with this many bytes for each character. */
const STRING_PART_BYTES = 64;

const totalOf = (suspects: Suspect[]): number => suspects.reduce((sum, { bytes }) => sum + gainOf(bytes), 0);

export function findSuspectsInOne(
  only: Measurement,
  located: InventoryNodes,
  holders: Holders,
  sampling: Sampling,
): OneGraphSuspects {
  if (!only.containers) return { suspects: findSampledSuspects(only, located, holders.signatures, sampling) };
  const { grownBytes, grownHeapBytes } = sampling;
  const { graph } = holders;
  const samples = (only.allocations?.stacks ?? []).flatMap((allocation) => allocation.samples);
  const sampledBytes = samples.reduce((sum, { bytes }) => sum + bytes, Math.max(0, grownBytes - grownHeapBytes));
  const written = findWrittenSuspects(only, located, holders, Math.max(grownBytes, sampledBytes));
  const containers = written.flatMap((suspect) => suspect.containers ?? []);
  // A table grows in steps, and one step may be as large as the table was before.
  const steps = containers.reduce(
    (sum, { node, sizes, field }) => sum + (field ? 0 : sizes[0] * slotBytesOf(graph, node)),
    0,
  );
  const total = totalOf(written);
  if (!sampling.isExcerpt) {
    const known = new Set([
      ...written.flatMap(({ members }) => members),
      ...containers.flatMap(({ node }) => tablesOf(graph, node)),
    ]);
    const less = (bytes: number): number => Math.max(0, bytes - total - steps);
    const rest = { ...sampling, grownBytes: less(grownBytes), grownHeapBytes: less(grownHeapBytes) };
    const others = findSampledSuspects({ ...only, inventory: undefined }, located, holders.signatures, rest, known);
    return { suspects: [...written, ...others].sort(mostBytesFirst) };
  }
  // A full cache has new samples too, and the compiler adds to memory, so only what both show has grown.
  const stayed = Math.min(grownBytes, sampledBytes);
  const factor = Math.min(ESTIMATE_FACTOR, Math.max(1 / ESTIMATE_FACTOR, grownBytes / total));
  const rest = Math.max(0, stayed - total * factor - steps);
  const characters = totalOf(written.filter(isString));
  const inStrings = Math.min(rest, characters * STRING_PART_BYTES);
  const weighed = (suspect: Suspect): Suspect => {
    if (suspect.basis === 'objects') return { ...suspect, bytes: [0, gainOf(suspect.bytes) * factor] };
    const bytes = [0, gainOf(suspect.bytes) * (factor + inStrings / characters)];
    return isString(suspect) ? { ...suspect, amounts: bytes, bytes } : suspect;
  };
  return { suspects: written.map(weighed), unaccountedBytes: rest - inStrings };
}
