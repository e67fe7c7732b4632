import { listFlag } from './flags.js';

export const EXPERIMENTS_FLAG = {
  experiments: {
    describe: 'Test suspects for a limit; --no-experiments changes nothing in the program',
    type: 'boolean',
  },
} as const;

export const THREADS_FLAG = {
  'exclude-thread': listFlag("Do not measure the threads or child processes whose script's path has this. Repeatable"),
} as const;
