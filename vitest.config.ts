import os from 'node:os';
import { defineConfig } from 'vitest/config';

/** The inner loop: the tests that run no scan and no test runner. */
const QUICK = [
  'test/layers.test.ts',
  'test/{verdict,measure,project,snapshot}/*.test.ts',
  'test/analysis/{block-variables,heap-summary,holders}.test.ts',
  'test/writes/wrappers.test.ts',
  'test/graph/properties.test.ts',
  'test/report/{formats,text}.test.ts',
  'test/lifecycle/disposal.test.ts',
  'test/tracker/{disposal,track}.test.ts',
];

/** Slow files on parts that seldom change, or whose verdicts the recorded scans also have. They run with `MATRIX=1`. */
const SLOW = [
  'test/browser/failures.test.ts',
  'test/package/environments.test.ts',
  'test/peers/peers.test.ts',
  'test/runners/{after-the-tests,projects}.test.ts',
  'test/scan/{coverage,decorators,follow-class,removal,workspace}.test.ts',
];

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'quick' ? QUICK : ['test/**/*.test.ts'],
    exclude: ['**/node_modules/**', 'test/**/projects/**', ...(process.env.MATRIX ? [] : SLOW)],
    // Most tests wait on a child process. The limit only ends a hang; speed is measured in bench/.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    // A scan also waits for timers and sizes its rounds by time, so one worker for each core leaves a fifth idle.
    maxWorkers: os.availableParallelism() + 1,
  },
}));
