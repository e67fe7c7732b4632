import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/cli.js';
import { scanJson, scanSource } from '../support/scan.js';

test.each(fs.readdirSync(path.join(root, 'fixtures/bounded')))('%s is clean', async (file) => {
  const { code, result } = await scanJson([`fixtures/bounded/${file}`]);
  expect(result).toMatchObject({ verdict: 'clean', leaks: [] });
  expect(code).toBe(0);
});

test('a small leak beside a cache that is filling is the only finding', async () => {
  const { result } = await scanSource(`const cache = new Map();
const failures = [];
    export default (_, i) => {
      cache.set(i, { row: new Array(20).fill(i) });
      if (cache.size > 8000) cache.delete(i - 8000);
      if (i % 10 === 0) failures.push({ i });
    };`);
  expect(result.leaks).toMatchObject([{ holders: [{ text: expect.stringMatching(/^failures/) }] }]);
});
