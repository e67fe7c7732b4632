import type { Config, IgnoreRule } from '../project/config.js';
import type { AnyClass } from '../tracker/track.js';

/** A class, the name of one, or a type of resource such as `'interval'`. */
export type Allowed = AnyClass | string;

export interface LeakOptions {
  /** What may be left behind: a list of classes, a count per class (`{ Cart: 2 }`), or a total for all classes. */
  allow?: readonly Allowed[] | Readonly<Record<string, number>> | number;
  /** `false` does not check for timers, sockets, descriptors and the like. */
  resources?: boolean;
  /** How long to wait for timers to fire and handles to close. 500 by default. */
  settleMs?: number;
  /** Added to the project's ignore rules. */
  ignore?: IgnoreRule[];
  /** A file of known leaks to use in place of the project's baseline. */
  baseline?: string;
}

export interface DetectOptions extends LeakOptions {
  /** `false` turns off, for this scope, the checks that an outer `detectLeaks()` turned on. */
  enabled?: boolean;
}

export interface FindLeaksOptions extends LeakOptions {
  /** The name of the result. By default the function's. */
  name?: string;
}

export interface GrowthOptions extends Pick<Config, 'iterations' | 'warmup' | 'ignore' | 'baseline' | 'budget'> {
  /** The name of the result. By default the function's. */
  name?: string;
  /** How long to run iterations for, in place of the automatic choice. */
  durationMs?: number;
}

/** The expected `typeof` of each option, or '' for an option that accepts several types. */
export const LEAK_OPTIONS = {
  allow: '',
  resources: 'boolean',
  settleMs: 'number',
  ignore: 'object',
  baseline: 'string',
};

const EXPECTED: Record<string, string> = {
  boolean: 'true or false',
  number: 'a number from 0 up',
  object: 'a list',
  string: 'a string',
};

/** Throws on an unknown or mistyped option, which would otherwise be silently ignored. */
export function checkOptions(options: unknown, types: Record<string, string>): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`leakhound's options must be an object, not ${typeof options}.`);
  }
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(types, key))
      throw new TypeError(`Unknown option "${key}". Use ${Object.keys(types).join(', ')}.`);
    const wrong = types[key] === 'number' ? !(typeof value === 'number' && value >= 0) : typeof value !== types[key];
    if (value !== undefined && types[key] && wrong) {
      throw new TypeError(`The option "${key}" must be ${EXPECTED[types[key]]}.`);
    }
  }
}

/** `more` has the types of the options that only one kind of subject takes. */
export function checkGrowthOptions(options: GrowthOptions, more: Record<string, string> = {}): void {
  const lengths = { iterations: 'number', warmup: 'number', durationMs: 'number' };
  checkOptions(options, { name: 'string', ...lengths, ...more, ignore: 'object', baseline: 'string', budget: '' });
  if ((options.iterations ?? 2) < 2) throw new TypeError('The option "iterations" must be 2 or more.');
}

export function checkFunction(fn: unknown, example: string): void {
  if (typeof fn !== 'function') throw new TypeError(`Expected a function, as in ${example}, not ${typeof fn}.`);
}
