import path from 'node:path';
import { parseShard, takeShard } from '../src/project/shards.js';
import { formatAmount, formatCount, formatDuration } from '../src/runtime/input/quantities.js';
import { resolvePeer } from '../src/runtime/peers.js';
import { LeakFilter } from '../src/subjects/memlab/run-memlab.js';
import { findScenarios } from '../src/subjects/scenario/find-scenarios.js';
import { DEFAULT_TIMEOUT_MS, scanFiles } from '../src/subjects/scenario/scan-files.js';
import { defineCommand } from './command.js';
import { countFlag, durationFlag, listFlag, textFlag } from './flags.js';
import { interruptible } from './interrupt.js';

export default defineCommand({
  usage: 'scan [files..]',
  summary: 'Run scenarios in a loop and judge them',
  examples: [
    ['scan', 'Scan every *.scenario.* file'],
    ['scan checkout.scenario.ts --output leaks.html', 'Scan one, and write a report'],
    ['scan --track Cart', 'Also check that every Cart is disposed'],
    ['scan leaks/ --duration 1min', 'Give slow scenarios more time'],
  ],
  flags: (parser) =>
    parser.positional('files', { describe: 'Scenario files, folders or globs', type: 'string', array: true }).options({
      iterations: countFlag('--iterations', 'Measure this many iterations (default: as many as it takes)', 2),
      warmup: countFlag('--warmup', 'Run this many iterations before measuring (default: up to 1,000)', 0),
      duration: durationFlag('--duration', 'Run iterations for this long, such as 30s (default: up to about 8s)'),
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
      'keep-snapshots': textFlag("Leave the snapshots in this folder. They hold the program's secrets"),
      capture: {
        ...textFlag('What takes the snapshots (default: v8). heapdump needs that package'),
        choices: ['v8', 'heapdump'],
      },
      'leak-filter': textFlag('A memlab leak filter, which decides what counts. Needs memlab'),
    }),

  async run(flags, invocation) {
    const { terminal, settings } = invocation;
    const given = flags.files ?? [];
    const configFolder = settings.file === undefined ? process.cwd() : path.dirname(settings.file);
    const found = await (given.length === 0 && settings.scenarios
      ? findScenarios(settings.scenarios, configFolder)
      : findScenarios(given, process.cwd()));
    const nameOf = (file: string) => path.relative(settings.root, file).replaceAll(path.sep, '/');
    const { scenarios: files, shard } = flags.shard
      ? takeShard(found, nameOf, flags.shard)
      : { scenarios: found, shard: undefined };

    const heapdump =
      flags.capture === 'heapdump' ? resolvePeer('heapdump', settings.root, '--capture heapdump') : undefined;
    const leakFilter =
      flags.leakFilter === undefined ? undefined : await LeakFilter.open(flags.leakFilter, settings.root);

    const stopping = (): void => terminal.info('Stopping after the current iteration. A second signal stops at once.');
    return interruptible(stopping, async (signal) => {
      let finished = 0;
      const phases = new Map<string, string>();
      const results = await scanFiles(files, {
        root: settings.root,
        iterations: flags.iterations ?? settings.iterations,
        warmup: flags.warmup ?? settings.warmup,
        durationMs: flags.duration ?? settings.durationMs,
        timeoutMs: flags.timeout ?? settings.timeoutMs,
        jobs: flags.jobs ?? settings.jobs,
        track: flags.track ?? settings.track,
        keepSnapshots: flags.keepSnapshots,
        heapdump,
        leakFilter,
        internals: flags.verbose >= 2,
        heap: invocation.wants('html'),
        signal,
        onOutput: (chunk) => terminal.relay(chunk),
        onProgress(name, { phase, iteration, fraction }) {
          if (phases.get(name) !== phase) {
            terminal.debug(
              `${formatDuration(performance.now()).padStart(7)}  ${name}: ${phase} at iteration ${formatCount(iteration)}`,
            );
          }
          phases.set(name, phase);
          const of = files.length > 1 ? `${formatCount(finished)}/${formatCount(files.length)} done · ` : '';
          terminal.progress(
            `${of}${name}: ${phase}, ${formatAmount(iteration, 'iteration')}`,
            files.length > 1 ? undefined : fraction,
          );
        },
        onResult({ name, verdict }) {
          finished++;
          terminal.debug(`${name}: ${verdict}`);
        },
      });
      if (flags.keepSnapshots !== undefined) terminal.info(`Kept the snapshots in ${flags.keepSnapshots}`);
      return invocation.report(results, { shard });
    });
  },
});
