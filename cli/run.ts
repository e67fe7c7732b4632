import { onSignal, signalExitCode } from '../src/lifecycle/signals.js';
import { InputError } from '../src/runtime/input/errors.js';
import type { Program } from '../src/subjects/program/program.js';
import { runProgram } from '../src/subjects/program/run-program.js';
import { findScenarios } from '../src/subjects/scenario/find-scenarios.js';
import { defineCommand } from './command.js';
import { durationFlag, textFlag } from './flags.js';
import { interruptible } from './interrupt.js';
import { DEFAULT_TIMEOUT_MS, LOAD_FLAGS, requestLoad } from './load-flags.js';

/** These are the program's business. SIGINT and SIGTERM reach it after the last measurement. */
const PASSED_ON: NodeJS.Signals[] =
  process.platform === 'win32' ? [] : ['SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGWINCH'];

async function oneScenario(input: string): Promise<string> {
  const files = await findScenarios([input], process.cwd());
  if (files.length > 1)
    throw new InputError('BAD_USAGE', `--drive takes one scenario, and ${input} names ${files.length}.`);
  return files[0];
}

export default defineCommand({
  usage: 'run',
  summary: 'Judge an unmodified Node program, given after --',
  examples: [
    ['run --duration 1min -- node worker.js', 'Watch a program at its own work'],
    ['run --request http://localhost:3000/cart -- npm start', 'Drive a server with requests'],
    ['run --drive checkout.scenario.ts -- tsx server.ts', 'Drive it with a scenario'],
  ],
  flags: (parser) =>
    parser.options({
      duration: durationFlag('--duration', 'Watch for this long (default: until the load is done, the exit or Ctrl+C)'),
      drive: textFlag('Use this scenario as the load. It runs outside the program'),
      ...LOAD_FLAGS,
    }),

  async run(flags, invocation) {
    const { terminal, settings, rest: command } = invocation;
    if (command.length === 0)
      throw new InputError('BAD_USAGE', 'Give the command after --, as in: leakhound run -- node server.js');
    const timeoutMs = flags.timeout ?? settings.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const requests = requestLoad(flags, timeoutMs);
    const drive = flags.drive === undefined ? undefined : await oneScenario(flags.drive);
    if (!requests && !drive && flags.duration === undefined)
      terminal.info('Watching until the program exits, or Ctrl+C.');

    let program: Program | undefined;
    const passed = new Set<NodeJS.Signals>();
    const forwarding = onSignal(PASSED_ON, (signal) => {
      passed.add(signal);
      program?.signal(signal);
    });
    // The program shares the terminal, so there is no progress line to redraw.
    const phases = new Map<string, string>();
    const stopping = () => terminal.info('Finishing the measurement. A second signal stops at once.');
    const work = async (signal: AbortSignal): Promise<number> => {
      const results = await runProgram(command, {
        root: settings.root,
        durationMs: flags.duration,
        iterations: flags.iterations,
        warmup: flags.warmup,
        internals: flags.verbose >= 2,
        heap: invocation.wants('html'),
        timeoutMs,
        requests,
        drive,
        signal,
        onStart(started) {
          program = started;
        },
        onOutput: (chunk) => terminal.relay(chunk),
        onProgress(name, { phase }) {
          if (phases.get(name) !== phase) terminal.debug(`${name}: ${phase}`);
          phases.set(name, phase);
        },
        onInterim: ({ name, verdict }) => terminal.info(`${name}: ${verdict} so far. Ctrl+C gives the report.`),
      });
      const code = await invocation.report(results);
      const endedBy = program?.exit?.signal;
      return endedBy && passed.has(endedBy) ? signalExitCode(endedBy) : code;
    };
    return interruptible(stopping, work, ['SIGINT', 'SIGTERM']).finally(forwarding.cancel);
  },
});
