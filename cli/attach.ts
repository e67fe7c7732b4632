import { snapshotsFor } from '../src/measure/options.js';
import { formatAmount, formatBytes, formatDuration } from '../src/portable/quantities.js';
import { printable } from '../src/report/printable.js';
import { attach, type Forecast } from '../src/subjects/inspector/attach.js';
import { parseEndpoint } from '../src/subjects/inspector/endpoint.js';
import { defineCommand } from './command.js';
import { EXIT_CODES } from './exit-codes.js';
import { durationFlag } from './flags.js';
import { interruptible } from './interrupt.js';
import { DEFAULT_TIMEOUT_MS, LOAD_FLAGS, requestLoad } from './load-flags.js';
import { describeProgress, ProgressLog } from './progress-log.js';

const DEFAULT_DURATION_MS = 30_000;

function describe({ script, pid, heapBytes, pauseMs, extraBytes }: Forecast): string {
  return (
    `${script} (pid ${pid}) has a heap of ${formatBytes(heapBytes)}. A snapshot is taken only if it grows, and is likely to pause it ` +
    `for ${formatDuration(pauseMs)}, and to need ${formatBytes(extraBytes)} more memory.`
  );
}

export default defineCommand({
  usage: 'attach <address>',
  summary: 'Judge a live process through its inspector',
  examples: [
    ['attach localhost:9229', 'Watch a process that was started with --inspect'],
    ['attach localhost:9229 --estimate', 'Only say what the snapshots would cost it'],
    ['attach localhost:9229 --duration 10min -o leaks.html', 'Look for a slow leak'],
  ],
  flags: (parser) =>
    parser
      .positional('address', { describe: 'host:port, or a ws:// URL', type: 'string', demandOption: true })
      .options({
        duration: durationFlag('--duration', 'Watch for this long (default: 30s, or until the load is done)'),
        estimate: { describe: 'Say what the snapshots would cost the process, and take none', type: 'boolean' },
        'watch-writes': {
          describe: 'Find the holder without a snapshot, by wrapping the methods of Map, Set and Array for a moment',
          type: 'boolean',
        },
        ...LOAD_FLAGS,
      }),

  async run(flags, invocation) {
    const { terminal, settings } = invocation;
    const endpoint = parseEndpoint(flags.address);
    const timeoutMs = flags.timeout ?? settings.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const load = requestLoad(flags, timeoutMs);
    const stopping = () => terminal.info('Disconnecting. A second signal stops at once.');
    return interruptible(stopping, async (signal) => {
      const log = new ProgressLog(terminal, terminal.isLive);
      const result = await attach(endpoint, {
        root: settings.root,
        durationMs: flags.duration ?? (load ? undefined : DEFAULT_DURATION_MS),
        iterations: flags.iterations,
        warmup: flags.warmup,
        snapshots: snapshotsFor(flags.snapshots),
        acceptsLeaks: invocation.acceptsLeaks,
        excludeThreads: flags.excludeThread ?? settings.excludeThreads,
        explain: flags.verbose >= 1,
        internals: flags.verbose >= 2,
        showStrings: flags.showStrings,
        heap: invocation.wants('html'),
        watchWrites: flags.watchWrites,
        timeoutMs,
        load,
        signal,
        onForecast(forecast) {
          if (flags.estimate) terminal.relay(`${printable(describe(forecast))}\n`);
          else if (flags.snapshots !== false) terminal.info(describe(forecast));
          return !flags.estimate;
        },
        onProgress(progress) {
          const phase = describeProgress({ ...progress, fraction: undefined });
          log.update(endpoint.host, progress);
          terminal.progress(
            load ? `${phase}, ${formatAmount(progress.iteration, 'request')}` : phase,
            progress.fraction,
          );
        },
      });
      log.close();
      // Nothing was measured, which is never a pass.
      return result ? invocation.report([result]) : EXIT_CODES.inconclusive;
    });
  },
});
