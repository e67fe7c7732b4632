#!/usr/bin/env node
import { EXIT_CODES } from './exit-codes.js';

const FIRST_SIGNAL_CODE = 129;
let decided: number | undefined;

// Node exits with 1 on an uncaught error and with 0 when work is left hanging. Here both would read as verdicts.
process.on('exit', (code) => {
  if (code === decided || code >= FIRST_SIGNAL_CODE) return;
  if (code !== 1 && code !== EXIT_CODES.failed) process.stderr.write('leakhound: Stopped before it had a verdict.\n');
  process.exitCode = EXIT_CODES.failed;
});

// The callback of each write handles its error. Without a listener, a closed pipe would also be an uncaught error.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

/** Everything is imported lazily, so that the exit handler above also covers a broken install. */
async function start(args: string[]): Promise<number> {
  if (args[0] !== 'scan' || args.includes('--help')) return (await import('./main.js')).main(args);
  const { Launcher } = await import('../src/subjects/scenario/launcher.js');
  return Launcher.during(async (launcher) => {
    launcher.startAhead();
    return (await import('./main.js')).main(args, launcher);
  });
}

start(process.argv.slice(2)).then((code) => {
  decided = code;
  // Not process.exit(), which would cut off what is still queued for a pipe.
  process.exitCode = decided;
});
