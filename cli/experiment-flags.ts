import type { Settings } from '../src/project/config.js';
import { listFlag } from './flags.js';
import type { Terminal } from './terminal.js';

export const EXPERIMENTS_FLAG = {
  experiments: {
    describe: 'Test suspects for a limit; --no-experiments changes nothing in the program',
    type: 'boolean',
  },
  'unsafe-experiments': {
    describe: 'Let experiments change files, databases and other processes. Only for a disposable environment',
    type: 'boolean',
  },
} as const;

export type ExperimentChoices = Pick<Settings, 'experiments' | 'unsafeExperiments'>;

/** Returns which experiments the flags and the config allow, and warns if unsafe ones are on. */
export function chooseExperiments(
  flags: ExperimentChoices,
  { settings, terminal }: { settings: Settings; terminal: Terminal },
): ExperimentChoices {
  const { experiments = settings.experiments, unsafeExperiments = settings.unsafeExperiments } = flags;
  if (unsafeExperiments && experiments !== false)
    terminal.warn(
      'Unsafe experiments are on. The program is given a false time and false sizes while its files and connections are real, so it may delete or corrupt the data that it can reach.',
    );
  return { experiments, unsafeExperiments };
}

export const SNAPSHOTS_FLAG = {
  snapshots: {
    describe: 'Take heap snapshots even of a large heap; --no-snapshots never pauses the program for one',
    type: 'boolean',
  },
} as const;

export const THREADS_FLAG = {
  'exclude-thread': listFlag(
    "Do not measure the threads or child processes whose script's path contains this text. Repeatable",
  ),
} as const;
