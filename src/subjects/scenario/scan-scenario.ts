import fs from 'node:fs';
import path from 'node:path';
import type { HolderOptions } from '../../analysis/holders/holder-paths.js';
import { Holders } from '../../analysis/holders/holders.js';
import { loadGraph } from '../../graph/load-graph.js';
import { maskAddressesIn } from '../../input/secrets.js';
import { within } from '../../lifecycle/time-limit.js';
import type { FollowedClasses } from '../../loaders/follow-class/check.js';
import { describeStuck, Enclosure } from '../../measure/experiments/enclosure.js';
import { unreported, withLeftovers } from '../../measure/leftovers.js';
import { describeFailure, type Measured, type MeasureOptions } from '../../measure/measure.js';
import { type Choices, type Progress, snapshotsFor } from '../../measure/options.js';
import { withHeap } from '../../measure/with-heap.js';
import { ignoreUnselected, selectCandidates } from '../../memlab/filter-leaks.js';
import type { LeakFilter } from '../../memlab/run-memlab.js';
import { writeWorkFolder } from '../../memlab/work-folder.js';
import { LARGE_HEAP_BYTES } from '../../portable/large-heap.js';
import type { Result } from '../../result/result.js';
import { withNotes } from '../../result/with-notes.js';
import { writeError } from '../../runtime/capture.js';
import { now } from '../../runtime/event-loop.js';
import { availableBytes, lackOfRoom } from '../../runtime/memory/available-memory.js';
import { Sources } from '../../sources/sources.js';
import type { BrowserSettings } from '../browser/browser-options.js';
import { measureScenarioPage, startPage } from '../browser/scan-page.js';
import type { Link } from '../browser/scenarios/link-scenario.js';
import { Channel } from '../program/channel.js';
import { SCAN_VARIABLE } from '../program/protocol.js';
import { labsOf } from '../threads/parts.js';
import type { Launcher } from './launcher.js';
import { measureScenario, type ScenarioChoices } from './measure-scenario.js';
import type { ScenarioProcess } from './scenario-process.js';

export interface ScenarioOptions extends Choices, ScenarioChoices, HolderOptions {
  root: string;
  timeoutMs: number;
  /** A folder in which this scenario's snapshots stay. */
  keepIn?: string;
  /** The entry file of the heapdump addon, when it is to take the snapshots. */
  heapdump?: string;
  /** `false` takes no snapshots, and `true` takes them whatever the size of the heap. */
  snapshots?: boolean;
  acceptsLeaks?: boolean;
  maxPeakBytes?: number;
  leakFilter?: LeakFilter;
  followed?: FollowedClasses;
  browser?: BrowserSettings;
  /** Adds the classes and the treemap of the last snapshot to the result. */
  heap?: boolean;
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  onOutput(chunk: Buffer): void;
}

/** Runs one scenario from loading to teardown. It never rejects: a failure is a result. */
export async function scanScenario(
  file: string | Link,
  name: string,
  launcher: Launcher,
  options: ScenarioOptions,
): Promise<Result> {
  const started = now();
  let removeFolder: (() => void) | undefined;
  let endBrowser: (() => void) | undefined;
  let child: ScenarioProcess | undefined;
  let children: Channel | undefined;
  const stop = (): void => void child?.call('stop').catch(() => {});
  let result: Result;
  try {
    if (options.keepIn !== undefined) prepareKept(options.keepIn);
    ({ child, removeFolder } = launcher.launch(options));
    const [{ folder }, { reaper }] = [child, launcher];
    options.signal?.addEventListener('abort', stop);
    children = new Channel({ ...options, folder, reaper });
    await child.call('setEnvironment', { ...(await children.open()), [SCAN_VARIABLE]: '1' });
    const isPage = await (typeof file === 'string'
      ? child.call('load', file, options.heapdump, options.followed?.names)
      : child.call('loadLink', file));
    const { root, timeoutMs } = options;
    if (isPage) endBrowser = await startPage(child, reaper, { ...options.browser, root, folder, timeoutMs });
    await child.call('setup');
    const keepSnapshots = options.keepIn !== undefined || options.leakFilter !== undefined;
    const enclosure = enclose(child, children);
    const measuring: MeasureOptions & ScenarioChoices = {
      ...options,
      enclosure,
      name,
      snapshotFile: (number) => path.join(options.keepIn ?? folder, `s${number}.heapsnapshot`),
      keepSnapshots,
      // Snapshots are always taken if the user chose heapdump, keeps the files, or gave a leak filter.
      snapshots: keepSnapshots || options.heapdump ? 'always' : snapshotsFor(options.snapshots),
    };
    const measured = await (isPage
      ? measureScenarioPage(child, measuring)
      : measureScenario(child, children, measuring));
    const lastFile = path.join(options.keepIn ?? folder, `s${measured.snapshots}.heapsnapshot`);
    if (options.keepIn !== undefined) writeWorkFolder(options.keepIn);
    result = await finish(child, measured, enclosure, options);
    if (options.followed && result.verdict !== 'failed' && child.alive && !measured.busy)
      options.followed.add(await child.call('sightings'));
    if (options.leakFilter) {
      const selected = await selectCandidates(measured.confirmed, options.leakFilter, lastFile);
      result = ignoreUnselected(result, measured.confirmed, selected, options.leakFilter);
    }
    if (options.heap) result = await withHeap(result, measured, options);
    // An inline script is named after its document's address, which may contain secrets.
    if (isPage && !options.showStrings) result = maskAddressesIn(result);
  } catch (error) {
    result = { name, verdict: 'failed', reason: describeFailure(error), leaks: [], ignored: [] };
  } finally {
    options.signal?.removeEventListener('abort', stop);
    await child?.close();
    endBrowser?.();
    children?.close();
    removeFolder?.();
  }
  return { ...result, durationMs: Math.round(now() - started) };
}

function enclose({ folder, subject, threads }: ScenarioProcess, children: Channel): Enclosure {
  return new Enclosure({
    folder,
    labs: () => labsOf([{ ...subject, ...threads }, ...children.alive.map(({ remote }) => remote)]),
  });
}

/** An iteration that an experiment cut short may hold a connection, for which a closing pool would wait for ever. */
const DISTURBED_TEARDOWN_MS = 5000;

async function finish(
  child: ScenarioProcess,
  measured: Measured,
  enclosure: Enclosure,
  options: ScenarioOptions,
): Promise<Result> {
  const file = path.join(child.folder, 'leftovers.heapsnapshot');
  const isDisturbed = measured.disturbed || enclosure.hasHeld;
  if ((isDisturbed || enclosure.hasRolledBack) && !child.alive)
    return withNote(
      measured.result,
      "The scenario's process ended during the experiments, so its teardown did not run.",
    );
  const result = withNotes(measured.result, describeStuck(enclosure, 'teardown'));
  if (measured.busy) return withNote(result, 'It was stopped during a snapshot, so its teardown did not run.');
  if (result.verdict === 'failed') {
    // The teardown still runs, as it may have files to remove. Its errors do not replace the first failure.
    await child.call('stop').catch(() => {});
    if (child.alive) await child.call('teardown').catch(() => {});
    return result;
  }
  try {
    const teardown = child.call('teardown');
    if (measured.disturbed && !(await within(DISTURBED_TEARDOWN_MS, teardown)))
      return withNote(result, 'The teardown did not end, perhaps because of an experiment.');
    await teardown;
    // A scenario that stayed sealed could not close its resources, so they are not reported as left open.
    if (enclosure.stuck) return result;
    const inventory = await child.call('leftovers');
    if (inventory.instances.length + inventory.resources.length === 0) return result;
    const ended = measured.growth
      ? measured
      : { ...measured, sources: new Sources(options.root, await child.call('scripts')) };
    const leftovers = unreported(ended, inventory);
    const alive = leftovers.instances.some((tally) => tally.alive > 0);
    const { heapBytes } = await child.call('vitals');
    if (
      !alive ||
      options.snapshots === false ||
      options.signal?.aborted ||
      heapBytes > LARGE_HEAP_BYTES ||
      lackOfRoom(heapBytes, availableBytes())
    ) {
      return withLeftovers(ended, leftovers);
    }
    const located = unreported(ended, await child.call('leftovers', file));
    return withLeftovers(ended, located, new Holders(await loadGraph(file), ended.sources, options));
  } catch (error) {
    if (isDisturbed)
      return withNote(
        result,
        `The teardown failed, perhaps because of an experiment. ${describeFailure(error).split('\n', 2).join(' ')}`,
      );
    // What was found before the teardown failed is still true.
    return { ...result, verdict: 'failed', reason: describeFailure(error) };
  }
}

const withNote = (result: Result, note: string): Result => withNotes(result, [note]);

/** Creates the folder and removes an earlier scan's snapshots, which would be read as part of this series. */
function prepareKept(folder: string): void {
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const file of fs.readdirSync(folder))
      if (/^s\d+\.heapsnapshot$/.test(file)) fs.rmSync(path.join(folder, file));
  } catch (cause) {
    throw writeError(folder, cause);
  }
}
