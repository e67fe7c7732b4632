import yargs, { type ArgumentsCamelCase, type Argv } from 'yargs';
import { maskCommandLine } from '../src/input/secrets.js';
import { suggest } from '../src/input/suggest.js';
import { InputError } from '../src/portable/errors.js';
import { type Command, formatsOf } from './command.js';
import { OUTPUT_FLAGS, type SharedFlags, VERDICT_FLAGS } from './flags.js';
import { version } from './version.js';

interface Parsed {
  command: Command;
  flags: ArgumentsCamelCase<SharedFlags>;
  rest: string[];
}

/** A command with no positional takes a command line after `--`. */
const takesRest = (command: Command) => command.takesRest ?? !/[[<]/.test(command.usage);

const EXIT_CODES_HELP = 'Exit codes: 0 clean, 1 leaking, 2 bad input or a failed scenario, 3 inconclusive.';

/** yargs has had `getOptions` since version 3, but its published types lack it. */
const declared = (parser: Argv<unknown>) =>
  (
    parser as unknown as {
      getOptions(): { key: Record<string, boolean>; array: string[]; alias: Record<string, string[]> };
    }
  ).getOptions();

const flag = (key: string) => (key.length > 1 ? `--${key}` : `-${key}`);
const dashed = (name: string) => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

/** yargs makes a list of any repeated flag. The last should win, so that `npm run leaks -- --format json` works. */
function keepLastValues(parser: Argv<unknown>, flags: Record<string, unknown>): void {
  const { array, alias } = declared(parser);
  const lists = new Set(['_', '--', ...array.flatMap((name) => [name, ...(alias[name] ?? [])]).map(dashed)]);
  for (const [name, value] of Object.entries(flags)) {
    // A second one of these would look as if it belonged to a second URL.
    if (Array.isArray(value) && (name === 'method' || name === 'body'))
      throw new InputError(
        'BAD_USAGE',
        `--${name} applies to every --request, so give it once. To send different requests, put them in a file for --requests.`,
      );
    if (Array.isArray(value) && !lists.has(dashed(name))) flags[name] = value.at(-1);
  }
}

function usageError(message: string, parser: Argv<unknown>, args: string[], command: Command | undefined): InputError {
  const unknown = /^Unknown arguments?: ([^,]+)/.exec(message)?.[1];
  const invalid = /Argument: (\S+), Given: "(.*)", Choices: (.*)/.exec(message);
  let problem = message;
  if (
    unknown &&
    args.some((arg, at) => arg === '--header' && !args[at + 1]?.includes(' ') && args[at + 2] === unknown)
  ) {
    // The word that was taken for an argument is the header's value.
    problem = 'Put the header in quotes: --header "Name: value".';
  } else if (unknown && args.some((arg) => arg.startsWith('-') && arg.includes(unknown))) {
    const known = Object.keys(declared(parser).key).filter((key) => key.length > 1);
    problem = `Unknown flag ${flag(unknown)}.${suggest(unknown, known, flag)}`;
  } else if (unknown && command?.takesRest) {
    problem = `Put "--" before the command to run, as in: leakhound ${command.examples[0][0]}`;
  } else if (unknown && command && takesRest(command)) {
    problem = `Put "--" before the program to run: leakhound ${command.usage} -- ${unknown} …`;
  } else if (invalid) {
    const choices = invalid[3].replaceAll('"', '');
    problem = `--${invalid[1]} must be one of ${choices}, not "${invalid[2]}".${suggest(invalid[2], choices.split(', '))}`;
  } else if (message.startsWith('Not enough non-option arguments')) {
    problem = 'An argument is missing.';
  } else if (message.startsWith('Not enough arguments following: ')) {
    problem = `${flag(message.split(': ')[1])} needs a value.`;
  }
  return new InputError(
    'BAD_USAGE',
    `${problem}\nSee "leakhound ${command ? `${command.usage.split(' ')[0]} ` : ''}--help".`,
  );
}

function declareFlags(parser: Argv, command: Command): Argv<SharedFlags> {
  const shared = { ...(command.givesVerdict === false ? {} : VERDICT_FLAGS), ...OUTPUT_FLAGS };
  parser.middleware((flags) => keepLastValues(parser, flags), true);
  const own = command.flags(parser as Argv<SharedFlags>);
  own.options({ ...shared, format: { ...OUTPUT_FLAGS.format, choices: formatsOf(command) } });
  // Groups are listed in the order in which they are first named.
  own.group([], 'Options:').group(Object.keys(OUTPUT_FLAGS), 'Output:');
  if (command.givesVerdict !== false) own.group(Object.keys(VERDICT_FLAGS), 'Known leaks:');
  return own;
}

/** Formats the examples here, because yargs' own formatting wraps a command line in the middle. */
function helpFooter(commands: Command[], named: Command | undefined): string {
  const examples = named?.examples ?? commands.map((command) => command.examples[0]);
  const lines = examples.map(([line, purpose]) => `  # ${purpose}\n  leakhound ${line}`);
  const sections = [`Examples:\n${lines.join('\n\n')}`];
  if (named?.exitCodes) sections.push(`Exit codes: ${named.exitCodes}.`);
  else if (named?.givesVerdict !== false) sections.push(EXIT_CODES_HELP);
  if (!named) sections.push('Each command has its own --help.');
  return sections.join('\n\n');
}

/** Reads the arguments. Prints nothing and never exits. */
export async function parse(args: string[], commands: Command[]): Promise<Parsed | { help: string }> {
  let parsed: Parsed | undefined;
  let named: Command | undefined;
  const parser = yargs()
    .scriptName('leakhound')
    .locale('en')
    .usage('$0 <command>\n\nFinds memory leaks in Node.js, names the reference to remove, and fails CI.')
    .parserConfiguration({ 'populate--': true, 'dot-notation': false, 'parse-positional-numbers': false })
    .version(version)
    .alias('help', 'h')
    .wrap(Math.min(process.stdout.columns || 110, 110))
    .strict()
    .demandCommand(1, 'Name a command.')
    .fail((message, error) => {
      throw message ? usageError(message, parser, args, named) : error;
    });
  for (const command of commands) {
    parser.command(
      command.usage,
      command.summary,
      (inner) => {
        named = command;
        return declareFlags(inner, command);
      },
      (flags) => {
        parsed = { command, flags, rest: ((flags['--'] ?? []) as unknown[]).map(String) };
      },
    );
  }
  let help = '';
  await parser.parseAsync(args, {}, (_error, _flags, output) => {
    help = output;
  });
  if (parsed && parsed.rest.length > 0 && !takesRest(parsed.command)) {
    throw usageError(
      `This command takes nothing after "--", but got ${maskCommandLine(parsed.rest)}.`,
      parser,
      args,
      named,
    );
  }
  return parsed ?? { help: help === version ? help : `${help}\n\n${helpFooter(commands, named)}` };
}
