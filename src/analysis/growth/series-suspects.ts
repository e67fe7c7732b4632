// What grew, from a series of snapshots.
import type { Holders } from '../holders/holders.js';
import type { InventoryNodes } from '../inventory/locate-inventory.js';
import { withResources } from './growing-resources.js';
import { findGroups, type ObjectGroup, withoutSlabs } from './object-groups.js';
import { gainOf, gains, type Measurement, mostBytesFirst, type Suspect } from './suspects.js';

/** A fifth of the rarest leak that must be found. Clean programs leave at most 0.001 objects an iteration in all. */
const MIN_RATE = 0.002;
/** A gain of this many objects is not chance, however long the round. Long rounds exist to find rarer leaks. */
const MOST_NEEDED = 3;
/** Below this many iterations, a leak of one in a hundred may add just one object between two snapshots. */
const SHORT_ROUND = 400;
/** Growth that begins only in the last round must be this many times the usual minimum. */
const LATE_FACTOR = 5;
/** More than a small table that rehashes, and less than one step of an array of a thousand numbers. */
const MIN_BYTES = 512;
/** Warm-up fills compiled code with constants at up to 0.24 an iteration. */
const MIN_ENGINE_RATE = 0.5;

/** Keys whose bytes are ignored: what hangs directly from the roots, and the slab that Node cuts small Buffers from. */
const IGNORED_SIZES = /^$|^alloc(Pool|Buffer)@/;

/** A structure of this many objects that is replaced whole, such as the latest request, varies in size by chance. */
const LATEST = { objects: 8, growth: 1.3 };

export interface SuspectOptions {
  /** The fewest objects to gain between two snapshots, for a series whose iterations are not known. */
  minGain?: number;
  /** Whether an earlier series found the group with this key growing. Any gain then keeps it a suspect. */
  isKnown?(key: string): boolean;
}

/** What grew across two or more snapshots of one process, most bytes first. `holders` belongs to the last snapshot. */
export function findSuspects(
  series: Measurement[],
  located: InventoryNodes[],
  holders: Holders,
  { minGain, isKnown = () => false }: SuspectOptions = {},
): Suspect[] {
  const lengths = gains(series.map(({ iteration }) => iteration));
  const floors = lengths.map(
    (length) => minGain ?? (length < SHORT_ROUND ? 1 : Math.min(MOST_NEEDED, Math.max(2, length * MIN_RATE))),
  );
  const accumulates = (amounts: number[]): boolean => {
    const gained = gains(amounts);
    const last = gained.length - 1;
    return gained.every((gain, at) => gain >= floors[at]) || gained[last] >= floors[last] * LATE_FACTOR;
  };
  const growsInSize = (bytes: number[]): boolean =>
    gains(bytes).every((gain) => gain >= 0) && gainOf(bytes) >= MIN_BYTES;

  const sizesOf = (group: ObjectGroup): number[] => (growsInSize(group.bytes) ? group.bytes : withoutSlabs(group));

  const last = series.length - 1;

  const basisOf = (group: ObjectGroup): Suspect['basis'] | undefined => {
    const gained = gains(group.objects);
    if (group.engineHeld) {
      return gained.every((gain, at) => gain >= Math.max(floors[at] * LATE_FACTOR, lengths[at] * MIN_ENGINE_RATE))
        ? 'objects'
        : undefined;
    }
    if (accumulates(group.objects) || (gainOf(group.objects) > 0 && group.keys.some(isKnown))) return 'objects';
    // Objects that appeared in an early round and then stopped are lazy set-up, and so are their bytes.
    const setUp =
      gained.some((gain, at) => gain > floors[at] * LATE_FACTOR) && gains(group.bytes)[gained.length - 1] < MIN_BYTES;
    const varies = group.objects[0] >= LATEST.objects && group.bytes[last] < group.bytes[0] * LATEST.growth;
    return !varies && !group.keys.every((key) => IGNORED_SIZES.test(key)) && !setUp && growsInSize(sizesOf(group))
      ? 'bytes'
      : undefined;
  };

  // A WebAssembly memory is judged by the part in use, below, and not by the buffer that it replaces as it grows.
  const isWasmBuffer = (at: number, bytes: number): boolean =>
    bytes >= 65_536 && (series[at].inventory?.wasm.some(({ byteLength }) => byteLength === bytes) ?? false);
  const groups: Suspect[] = [];
  const graphs = series.map(({ graph }) => graph);
  for (const group of findGroups(graphs, holders.signatures, isWasmBuffer)) {
    const basis = basisOf(group);
    if (!basis) continue;
    const { keys, members } = group;
    const bytes = basis === 'bytes' ? sizesOf(group) : group.bytes;
    groups.push({ keys, basis, amounts: basis === 'bytes' ? bytes : group.objects, bytes, members, resources: [] });
  }
  const suspects = withResources(groups, series, located[last].resources, accumulates);
  suspects.push(...wasmMemories(series, located).filter(({ bytes }) => growsInSize(bytes)));
  return suspects.sort(mostBytesFirst);
}

/** Each WebAssembly memory that is in the last snapshot, by the bytes it has in use. */
function wasmMemories(series: Measurement[], located: InventoryNodes[]): Suspect[] {
  const last = series.length - 1;
  return located[last].wasm.flat().map((node) => {
    const id = series[last].graph.id(node);
    const bytes = series.map(({ graph, inventory }, at) => {
      const index = located[at].wasm.findIndex(([other]) => other !== undefined && graph.id(other) === id);
      // A memory that was created after the first snapshot had no bytes in use at that snapshot.
      return inventory?.wasm[index]?.usedBytes ?? (at === 0 ? 0 : Number.NaN);
    });
    return { keys: [`wasm@${id}`], basis: 'bytes', amounts: bytes, bytes, members: [node], resources: [] };
  });
}
