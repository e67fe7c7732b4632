import path from 'node:path';
import type { HolderOptions } from '../../analysis/holders/holder-paths.js';
import { Holders } from '../../analysis/holders/holders.js';
import type { Inventory, ResourceTally } from '../../analysis/inventory/inventory.js';
import { loadGraph } from '../../graph/load-graph.js';
import { unreported, withLeftovers } from '../../measure/leftovers.js';
import type { Measured } from '../../measure/measure.js';
import { withPeak } from '../../measure/peak/peak-limit.js';
import { formatCount } from '../../portable/quantities.js';
import type { Peak, Result } from '../../result/result.js';
import { withNotes } from '../../result/with-notes.js';
import { Sources } from '../../sources/sources.js';
import { lastSnapshotFile } from './protocol.js';
import type { WatchedProcess } from './watched-process.js';

export interface FinalOptions extends HolderOptions {
  root: string;
  folder: string;
  maxPeakBytes?: number;
}

/** The most items that one note lists. */
const MAX_LISTED = 6;

/** The leftovers are counted over the process's whole life, so they get no rate per measured iteration. */
function addLeftovers(measured: Measured, leftovers: Inventory, holders?: Holders): Result {
  const { iterations, ...result } = measured.result;
  return {
    ...withLeftovers({ ...measured, result }, leftovers, holders),
    ...(iterations !== undefined && { iterations }),
  };
}

function listing(heading: string, items: { text: string; count: number }[]): string[] {
  const shown = items
    .toSorted((a, b) => b.count - a.count)
    .slice(0, MAX_LISTED)
    .map(({ text, count }) => (count > 1 ? `${text} × ${formatCount(count)}` : text));
  const more = items.length > shown.length ? `, and ${items.length - shown.length} more` : '';
  return shown.length > 0 ? [`${heading}: ${shown.join(', ')}${more}.`] : [];
}

const described = (resources: ResourceTally[]) =>
  resources.map(({ description, count }) => ({ text: description, count }));

/**
 * Judges the final state of a process that is still running. Open resources and undisposed instances may be in use, so
 * they are only noted. An instance that was collected without being disposed is reported.
 */
export async function judgeRunning(
  process: WatchedProcess,
  measured: Measured,
  { root }: FinalOptions,
): Promise<Result> {
  const inventory = await process.remote.holdings();
  const { instances } = unreported(measured, inventory);
  const collected = instances.map((tally) => ({ ...tally, alive: 0 }));
  const needsSources = !measured.growth && collected.some((tally) => tally.collected > 0);
  const sources = needsSources ? new Sources(root, await process.remote.scripts()) : measured.sources;
  const result = addLeftovers({ ...measured, sources }, { ...inventory, instances: collected, resources: [] });
  const alive = instances.flatMap(({ className, alive }) => (alive > 0 ? { text: className, count: alive } : []));
  return withNotes(result, [
    ...listing('Open at the end', described(inventory.resources)),
    ...listing('Not yet disposed at the end', alive),
  ]);
}

/**
 * Judges the final state of a process that ended by itself. A single open resource from one place, such as a log file
 * or a server, is usually left for the exit to close and is only noted. Several from one place are a leak.
 */
export async function judgeEnded(process: WatchedProcess, measured: Measured, options: FinalOptions): Promise<Result> {
  const words = process.lastWords();
  if (!words) return measured.result;
  const ended = measured.growth ? measured : { ...measured, sources: new Sources(options.root, words.scripts) };
  const leftovers = unreported(ended, words.inventory);
  const grouped = leftovers.resources.filter(({ count, type }) => count > 1 && type !== 'timeout');
  const file = path.join(options.folder, lastSnapshotFile(process.identity.pid));
  const holders =
    leftovers.probe === undefined ? undefined : new Holders(await loadGraph(file), ended.sources, options);
  const single = leftovers.resources.filter((tally) => !grouped.includes(tally));
  const result = withLastPeak(addLeftovers(ended, { ...leftovers, resources: grouped }, holders), words.peak, options);
  return withNotes(result, listing('Open at the exit', described(single)));
}

/** A job may reach its peak after the last reading. Each of our snapshots has reset the mark, on Linux. */
function withLastPeak(result: Result, atExit: Peak, { maxPeakBytes }: FinalOptions): Result {
  const { peak = atExit, leaks, memory = [] } = result;
  const isOurs = process.platform !== 'linux' && memory.some(({ snapshot }) => snapshot);
  if (
    isOurs ||
    leaks.some(({ kind }) => kind === 'peak') ||
    (result.peak && atExit.residentBytes <= peak.residentBytes)
  )
    return result;
  const heapBytes = Math.max(peak.heapBytes, atExit.heapBytes);
  return withPeak(result, { ...atExit, heapBytes, restingBytes: peak.restingBytes }, maxPeakBytes);
}
