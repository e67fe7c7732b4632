import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['**/node_modules/**', 'test/**/projects/**'],
    // Most tests wait on a child process. The limit only ends a hang; speed is measured in bench/.
    testTimeout: 120_000,
    hookTimeout: 240_000,
    maxWorkers: '100%',
  },
});
