import type { InferredOptionTypes } from 'yargs';
import { parseBytes, parseCount, parseDuration } from '../src/portable/quantities.js';
import { FORMATS } from '../src/report/formats.js';

export const textFlag = (describe: string) => ({ describe, type: 'string', requiresArg: true }) as const;

/** A flag that may be given several times, with one value each time. */
export const listFlag = (describe: string) => ({ ...textFlag(describe), array: true, nargs: 1 }) as const;

/** A flag that takes a whole number. `name`, such as `--iterations`, is used in the error message. */
export const countFlag = (name: string, describe: string, least = 1) =>
  ({ ...textFlag(describe), coerce: (value: string) => parseCount(value, name, least) }) as const;

/** A flag that takes a duration such as `30s`, and yields milliseconds. */
export const durationFlag = (name: string, describe: string) =>
  ({ ...textFlag(describe), coerce: (value: string) => parseDuration(value, name) }) as const;

/** A flag that takes a size such as `10kb`, and yields bytes. */
const bytesFlag = (name: string, describe: string) =>
  ({ ...textFlag(describe), coerce: (value: string) => parseBytes(value, name) }) as const;

export const PEAK_FLAG = {
  'max-peak': bytesFlag('--max-peak', 'Fail if resident memory ever rises above this, such as 300MB'),
} as const;

/** Every command has these. */
export const OUTPUT_FLAGS = {
  format: { ...textFlag('What to print on stdout (default: text)'), alias: 'f', choices: FORMATS },
  output: {
    ...listFlag('Also write a report: .json, .xml, .sarif, .md, .html or .txt. Repeatable'),
    alias: 'o',
  },
  'show-strings': { describe: 'Include heap strings and run-time keys, which may be secrets', type: 'boolean' },
  verbose: { describe: "More detail; -vv adds V8's own links to each path", type: 'count', alias: 'v' },
  quiet: { describe: 'Print only what is not clean, and no progress', type: 'boolean', alias: 'q' },
  color: { describe: 'Force colour; --no-color or NO_COLOR turns it off', type: 'boolean' },
} as const;

/** Every command that gives a verdict has these. */
export const VERDICT_FLAGS = {
  config: { ...textFlag('A config file, in place of the nearest leakhound.config.*'), alias: 'c' },
  baseline: textFlag('Accept the leaks listed in this file, and fail on new ones'),
  'update-baseline': { describe: 'Write the leaks found to the baseline, and accept them', type: 'boolean' },
  budget: bytesFlag('--budget', 'Accept this much growth in each iteration, such as 1kb'),
} as const;

export type SharedFlags = InferredOptionTypes<typeof OUTPUT_FLAGS> & Partial<InferredOptionTypes<typeof VERDICT_FLAGS>>;
