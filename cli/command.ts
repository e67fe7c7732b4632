import type { ArgumentsCamelCase, Argv } from 'yargs';
import { FORMATS, type Format } from '../src/report/formats.js';
import type { Launcher } from '../src/subjects/scenario/launcher.js';
import type { SharedFlags } from './flags.js';
import type { Invocation } from './invocation.js';

export interface Command<Flags extends SharedFlags = SharedFlags> {
  /** In yargs' notation: `scan [files..]`. What follows `--` arrives as `invocation.rest`. */
  usage: string;
  summary: string;
  /** Each is a command line without `leakhound`, and what it does. */
  examples: [string, string][];
  /** False for a command that judges nothing. It has no config or baseline, and prints text, JSON or HTML. */
  givesVerdict?: boolean;
  /** True for a command that has positionals and also takes a command line after `--`. */
  takesRest?: boolean;
  /** The formats that it prints, if `givesVerdict` does not tell them. */
  formats?: readonly Format[];
  /** What its exit codes mean, for the help, if they are not those of a verdict. */
  exitCodes?: string;
  /** Declares the command's own flags and positionals. */
  flags(parser: Argv<SharedFlags>): Argv<Flags>;
  /** Resolves to the exit code. An InputError becomes its message and exit code 2. */
  run(flags: ArgumentsCamelCase<Flags>, invocation: Invocation, launcher?: Launcher): Promise<number>;
}

/** Infers the type of `run`'s flags from `flags`. */
export function defineCommand<Flags extends SharedFlags>(command: Command<Flags>): Command {
  return command as unknown as Command;
}

export const formatsOf = (command: Command): readonly Format[] =>
  command.formats ?? (command.givesVerdict === false ? ['text', 'json', 'html'] : FORMATS);
