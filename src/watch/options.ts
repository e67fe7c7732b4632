import { errorMessage } from '../portable/errors.js';
import { parseDuration } from '../portable/quantities.js';
import type { Config } from '../project/config.js';
import type { WatchFinding } from './finding.js';

export interface WatchOptions extends Pick<Config, 'ignore' | 'baseline'> {
  /** Gets each finding when it is logged. What it throws or rejects with is ignored. */
  onFinding?(finding: WatchFinding): unknown;
  /** A file that always has the latest JSON report. The default is `LEAKHOUND_WATCH_OUTPUT`. */
  output?: string;
  /** How long a holder must keep growing, such as `'10min'`. The default is `LEAKHOUND_WATCH_CONFIRM`, or 3 minutes. */
  confirm?: string;
  /** With false, findings are not written to stderr. */
  log?: boolean;
}

/** Most caches have been filled, and the compiler has settled, after this long. */
const CONFIRM_MS = 180_000;

export interface WatchSettings extends WatchOptions {
  confirmMs: number;
}

/** Returns the settings, and a sentence about each option that had to be left out. */
export function resolveOptions(given: WatchOptions): { settings: WatchSettings; problems: string[] } {
  const { LEAKHOUND_WATCH_OUTPUT: output, LEAKHOUND_WATCH_CONFIRM: confirm } = process.env;
  const settings: WatchSettings = { output, confirm, ...given, confirmMs: CONFIRM_MS };
  const types = { onFinding: 'function', output: 'string', log: 'boolean' } as const;
  const known = [...Object.keys(types), 'confirm', 'ignore', 'baseline'];
  const problems = Object.keys(given).flatMap((key) => (known.includes(key) ? [] : `watch() has no option "${key}".`));
  for (const key of ['onFinding', 'output', 'log'] as const) {
    if (settings[key] === undefined || typeof settings[key] === types[key]) continue;
    problems.push(`The option "${key}" must be a ${types[key]}, and is ignored.`);
    settings[key] = undefined;
  }
  try {
    if (settings.confirm) settings.confirmMs = parseDuration(settings.confirm, 'The option "confirm"');
  } catch (error) {
    problems.push(errorMessage(error));
  }
  return { settings, problems };
}
