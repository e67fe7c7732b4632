import { maskArguments } from '../src/input/secrets.js';
import { suggest } from '../src/input/suggest.js';
import { errorMessage, InputError } from '../src/portable/errors.js';
import { printableLines } from '../src/report/printable.js';
import type { Launcher } from '../src/subjects/scenario/launcher.js';
import { type Command, formatsOf } from './command.js';
import { EXIT_CODES } from './exit-codes.js';
import { Invocation } from './invocation.js';
import { parse } from './parse.js';
import { writeStdout } from './terminal.js';

/** The commands, in the order in which `--help` lists them. Only the command that is named gets loaded. */
const COMMANDS: Record<string, () => Promise<{ default: Command }>> = {
  scan: () => import('./scan.js'),

  run: () => import('./run.js'),
  attach: () => import('./attach.js'),

  analyze: () => import('./analyze.js'),
  diff: () => import('./diff.js'),

  bisect: () => import('./bisect.js'),
  merge: () => import('./merge.js'),
};

async function loadCommands([first]: string[]): Promise<Command[]> {
  const known = Object.keys(COMMANDS);
  if (first === '--version') return [];
  if (first !== undefined && !first.startsWith('-') && !known.includes(first)) {
    const guess = suggest(first, known) || ` The commands are ${known.join(', ')}.`;
    throw new InputError('BAD_USAGE', `Unknown command "${first}".${guess}`);
  }
  const names = known.includes(first) ? [first] : known;
  return Promise.all(names.map(async (name) => (await COMMANDS[name]()).default));
}

async function dispatch(args: string[], launcher?: Launcher): Promise<number> {
  if (args[0] === 'help') return dispatch([...args.slice(1), '--help']);
  const parsed = await parse(args.length > 0 ? args : ['--help'], await loadCommands(args));
  if ('help' in parsed) {
    if (args.length === 0) throw new InputError('BAD_USAGE', `Name a command.\n\n${parsed.help}`);
    await writeStdout(`${parsed.help}\n`);
    return 0;
  }
  const { command, flags, rest } = parsed;
  const invocation = await Invocation.open(flags, rest, formatsOf(command), command.givesVerdict !== false);
  try {
    return await command.run(flags, invocation, launcher);
  } finally {
    invocation.terminal.clearProgress();
  }
}

function describe(error: unknown): string {
  // The name is compared, because the error's class may come from the CommonJS build.
  const { name, stack } = Object(error) as Partial<Error>;
  if (name === 'InputError') return errorMessage(error);
  return `Unexpected error. This is a bug in leakhound, not a verdict on your code.\n${stack ?? errorMessage(error)}`;
}

/** Runs one command and resolves to its exit code. */
export async function main(args: string[], launcher?: Launcher): Promise<number> {
  try {
    return await dispatch(args, launcher);
  } catch (error) {
    process.stderr.write(`leakhound: ${printableLines(maskArguments(describe(error), args)).join('\n')}\n`);
    return EXIT_CODES.failed;
  }
}
