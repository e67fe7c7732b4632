import { onSignal, signalExitCode } from '../src/lifecycle/signals.js';
import { type LoopOptions, NOTHING, snapshotsFor } from '../src/measure/options.js';
import { InputError } from '../src/portable/errors.js';
import type { Program } from '../src/subjects/program/program.js';
import { runProgram } from '../src/subjects/program/run-program.js';
import { findScenarios } from '../src/subjects/scenario/find-scenarios.js';
import { defineCommand } from './command.js';
import { chooseExperiments, EXPERIMENTS_FLAG, type ExperimentChoices } from './experiment-flags.js';
import { durationFlag, PEAK_FLAG, textFlag } from './flags.js';
import { interruptible } from './interrupt.js';
import { DEFAULT_TIMEOUT_MS, LOAD_FLAGS, requestLoad } from './load-flags.js';
import { ProgressLog } from './progress-log.js';
import { ROUTE_FLAGS, routeLoad, withReproductions } from './route-flags.js';

/** The signals that go straight to the program. SIGINT and SIGTERM reach it after the last measurement. */
const PASSED_ON: NodeJS.Signals[] =
  process.platform === 'win32' ? [] : ['SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGWINCH'];

async function oneScenario(input: string): Promise<string> {
  const files = await findScenarios([input], process.cwd());
  if (files.length > 1)
    throw new InputError('BAD_USAGE', `--drive takes one scenario, and ${input} names ${files.length}.`);
  return files[0];
}

/** A program that we do not drive is only watched by default, because a seal would keep its real clients waiting. */
function allowedUnderRun(
  { experiments, unsafeExperiments: unsafe }: ExperimentChoices,
  driven: boolean,
  fireTimers = driven,
): Pick<LoopOptions, 'allowed' | 'whyUntested'> {
  if (experiments === false) return { allowed: NOTHING, whyUntested: 'experiments are off' };
  const missing = [
    ...(driven ? [] : ['--request or --drive to fill it']),
    ...(fireTimers ? [] : ['--fire-timers to run its timers early']),
  ];
  const allowed = { writes: true, fill: driven, moveClock: driven || fireTimers, fireTimers, unsafe };
  return { allowed, ...(missing.length > 0 && { whyUntested: `add ${missing.join(', or ')}` }) };
}

export default defineCommand({
  usage: 'run',
  summary: 'Judge an unmodified Node program, given after --',
  examples: [
    ['run --duration 1min -- node worker.js', 'Watch a program at its own work'],
    ['run --request http://localhost:3000/cart -- npm start', 'Drive a server with requests'],
    ['run --explore -- npm start', 'Drive each GET route that it has registered'],
    ['run --requests openapi.yaml -- npm start', 'Drive it from a .http, HAR or OpenAPI file'],
    ['run --drive checkout.scenario.ts -- tsx server.ts', 'Drive it with a scenario'],
  ],
  flags: (parser) =>
    parser.options({
      duration: durationFlag('--duration', 'Watch for this long (default: until the load is done, the exit or Ctrl+C)'),
      drive: textFlag('Use this scenario as the load. It runs outside the program'),
      ...ROUTE_FLAGS,
      ...LOAD_FLAGS,
      ...EXPERIMENTS_FLAG,
      ...PEAK_FLAG,
      'fire-timers': {
        describe: "To see whether entries expire, run the program's timers early (default: only under a load)",
        type: 'boolean',
      },
    }),

  async run(flags, invocation) {
    const { terminal, settings, rest: command } = invocation;
    if (command.length === 0)
      throw new InputError('BAD_USAGE', 'Give the command after --, as in: leakhound run -- node server.js');
    const timeoutMs = flags.timeout ?? settings.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const routes = await routeLoad(flags, timeoutMs);
    const requests = routes ? undefined : requestLoad(flags, timeoutMs);
    const drive = flags.drive === undefined ? undefined : await oneScenario(flags.drive);
    const isDriven = Boolean(routes || requests || drive);
    if (!isDriven && flags.duration === undefined) terminal.info('Watching until the program exits, or Ctrl+C.');

    let program: Program | undefined;
    const passed = new Set<NodeJS.Signals>();
    const forwarding = onSignal(PASSED_ON, (signal) => {
      passed.add(signal);
      program?.signal(signal);
    });
    // The program shares the terminal, so there is no progress line to redraw.
    const log = new ProgressLog(terminal, false);
    const stopping = () => terminal.info('Finishing the measurement. A second signal stops at once.');
    const work = async (signal: AbortSignal): Promise<number> => {
      const results = await runProgram(command, {
        root: settings.root,
        durationMs: flags.duration,
        iterations: flags.iterations,
        warmup: flags.warmup,
        snapshots: snapshotsFor(flags.snapshots),
        maxPeakBytes: flags.maxPeak ?? settings.maxPeakBytes,
        acceptsLeaks: invocation.acceptsLeaks,
        excludeThreads: flags.excludeThread ?? settings.excludeThreads,
        explain: flags.verbose >= 1,
        internals: flags.verbose >= 2,
        showStrings: flags.showStrings,
        ...allowedUnderRun(chooseExperiments(flags, invocation), isDriven, flags.fireTimers),
        heap: invocation.wants('html'),
        timeoutMs,
        requests,
        routes,
        drive,
        signal,
        onStart(started) {
          program = started;
        },
        onOutput: (chunk) => terminal.relay(chunk),
        onProgress: (name, progress) => log.update(name, progress),
        onInterim: ({ name, verdict }) => terminal.info(`${name}: ${verdict} so far. Ctrl+C gives the report.`),
      });
      log.close();
      const code = await invocation.report(results.map((result) => withReproductions(result, flags, command)));
      const endedBy = program?.exit?.signal;
      return endedBy && passed.has(endedBy) ? signalExitCode(endedBy) : code;
    };
    return interruptible(stopping, work, ['SIGINT', 'SIGTERM']).finally(forwarding.cancel);
  },
});
