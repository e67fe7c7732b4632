import path from 'node:path';
import { LeakFilter } from '../src/memlab/run-memlab.js';
import { formatAmount, formatCount, formatDuration } from '../src/portable/quantities.js';
import { parseShard, takeShard } from '../src/project/shards.js';
import { resolvePeer } from '../src/runtime/peers.js';
import { findTargets } from '../src/subjects/scenario/find-targets.js';
import {
  DEFAULT_TIMEOUT_MS,
  type ScanFilesOptions,
  scanFiles,
  scenarioName,
} from '../src/subjects/scenario/scan-files.js';
import { defineCommand } from './command.js';
import { chooseExperiments, EXPERIMENTS_FLAG, SNAPSHOTS_FLAG, THREADS_FLAG } from './experiment-flags.js';
import { countFlag, durationFlag, listFlag, PEAK_FLAG, textFlag } from './flags.js';
import { interruptible } from './interrupt.js';
import { describeProgress, ProgressLog } from './progress-log.js';

export default defineCommand({
  usage: 'scan [files..]',
  summary: 'Run scenarios in a loop and judge them',
  examples: [
    ['scan', 'Scan every *.scenario.* file'],
    ['scan checkout.scenario.ts --output leaks.html', 'Scan one, and write a report'],
    ['scan http://localhost:5173', 'Follow each link of a single-page app, and go back'],
    ['scan --track Cart', 'Also check that every Cart is disposed'],
    ['scan leaks/ --duration 1min', 'Give slow scenarios more time'],
  ],
  flags: (parser) =>
    parser
      .positional('files', { describe: 'Scenario files, folders, globs or web addresses', type: 'string', array: true })
      .options({
        iterations: countFlag('--iterations', 'Measure this many iterations (default: as many as it takes)', 2),
        warmup: countFlag('--warmup', 'Run this many iterations before measuring (default: up to 1,000)', 0),
        duration: durationFlag(
          '--duration',
          'Run iterations for this long, such as 30s (default: as long as it takes)',
        ),
        timeout: durationFlag(
          '--timeout',
          `Fail a hook or iteration that takes longer (default: ${formatDuration(DEFAULT_TIMEOUT_MS)})`,
        ),
        jobs: { ...countFlag('--jobs', 'Scenarios to run side by side (default: one a core, up to 4)'), alias: 'j' },
        shard: {
          ...textFlag('Scan one part of the scenarios, such as 2/4. Join the reports with merge'),
          coerce: parseShard,
        },
        track: listFlag('Track the class of this name, with no change to its source. Repeatable'),
        ...EXPERIMENTS_FLAG,
        ...PEAK_FLAG,
        ...SNAPSHOTS_FLAG,
        ...THREADS_FLAG,
        headed: { describe: "Show the browser's window", type: 'boolean' },
        browser: textFlag("The Chromium, Chrome or Edge to start (default: Playwright's, else the system's)"),
        'storage-state': textFlag('Open pages with the login that Playwright has stored in this file'),
        'keep-snapshots': textFlag("Leave the snapshots in this folder. They hold the program's secrets"),
        capture: {
          ...textFlag('What takes the snapshots (default: v8). heapdump needs that package'),
          choices: ['v8', 'heapdump'],
        },
        'leak-filter': textFlag('A memlab leak filter, which decides what counts. Needs memlab'),
      }),

  async run(flags, invocation, launcher) {
    const { terminal, settings } = invocation;
    const given = flags.files ?? [];
    const configFolder = settings.file === undefined ? process.cwd() : path.dirname(settings.file);
    const browser = { headed: flags.headed, executablePath: flags.browser, storageState: flags.storageState };
    const timeoutMs = flags.timeout ?? settings.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const forLinks = { ...browser, root: settings.root, timeoutMs, onNote: (note: string) => terminal.info(note) };
    const found = await (given.length === 0 && settings.scenarios
      ? findTargets(settings.scenarios, configFolder, forLinks)
      : findTargets(given, process.cwd(), forLinks));
    const { scenarios: files, shard } = flags.shard
      ? takeShard(found, (file) => scenarioName(file, settings.root), flags.shard)
      : { scenarios: found, shard: undefined };

    const heapdump =
      flags.capture === 'heapdump' ? resolvePeer('heapdump', settings.root, '--capture heapdump') : undefined;
    const leakFilter =
      flags.leakFilter === undefined ? undefined : await LeakFilter.open(flags.leakFilter, settings.root);

    const stopping = (): void => terminal.info('Stopping after the current iteration. A second signal stops at once.');
    return interruptible(stopping, async (signal) => {
      let finished = 0;
      const log = new ProgressLog(terminal, terminal.isLive);
      const options: ScanFilesOptions = {
        root: settings.root,
        iterations: flags.iterations ?? settings.iterations,
        warmup: flags.warmup ?? settings.warmup,
        durationMs: flags.duration ?? settings.durationMs,
        timeoutMs,
        browser,
        jobs: flags.jobs ?? settings.jobs,
        track: flags.track ?? settings.track,
        keepSnapshots: flags.keepSnapshots,
        snapshots: flags.snapshots,
        maxPeakBytes: flags.maxPeak ?? settings.maxPeakBytes,
        acceptsLeaks: invocation.acceptsLeaks,
        heapdump,
        leakFilter,
        ...chooseExperiments(flags, invocation),
        excludeThreads: flags.excludeThread ?? settings.excludeThreads,
        explain: flags.verbose >= 1,
        internals: flags.verbose >= 2,
        showStrings: flags.showStrings,
        heap: invocation.wants('html'),
        signal,
        onOutput: (chunk) => terminal.relay(chunk),
        onProgress(name, progress) {
          const { iteration, fraction } = progress;
          log.update(name, progress);
          const of = files.length > 1 ? `${formatCount(finished)}/${formatCount(files.length)} done · ` : '';
          terminal.progress(
            `${of}${name}: ${describeProgress({ ...progress, fraction: undefined })}, ${formatAmount(iteration, 'iteration')}`,
            files.length > 1 ? undefined : fraction,
          );
        },
        onResult({ name, verdict }) {
          finished++;
          log.finish(name);
          terminal.debug(`${name}: ${verdict}`);
        },
      };
      const results = await scanFiles(files, options, launcher);
      log.close();
      if (flags.keepSnapshots !== undefined) terminal.info(`Kept the snapshots in ${flags.keepSnapshots}`);
      return invocation.report(results, { shard });
    });
  },
});
