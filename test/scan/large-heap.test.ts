// In a large heap, a container or a resource is named with no snapshot, and any other leak from one.
import { expect, test } from 'vitest';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanSource } from '../support/scan.js';

/** About 50 MB that stay, in few objects, so that a snapshot is quick. */
const STOCK = 'globalThis.stock = Array.from({ length: 5000 }, (_, id) => new Array(1250).fill(id));';

async function scanLarge(source, files = {}, iterations = '6000') {
  const { result } = await scanSource(`${STOCK}\n${source}`, ['-v', '--iterations', iterations], { files });
  return { ...result, snapshots: result.memory.filter(({ snapshot }) => snapshot).length };
}

test.each([
  [
    'intervals',
    'export default () => { const rows = new Array(200).fill(0); setInterval(() => rows.pop(), 36e5); };',
    { kind: 'resource', title: 'interval' },
    /^interval every 1 h/,
  ],
  ...inMatrix([
    'descriptors',
    `import fs from 'node:fs'; export default () => { fs.openSync('a.scenario.mjs'); };`,
    { kind: 'resource', title: 'file descriptor' },
    /a\.scenario\.mjs$/,
  ]),
  [
    'a string in a variable',
    `let log = ''; export default (_, i) => { log += 'step ' + i + ' has finished'; };`,
    { kind: 'growth', title: 'growing string' },
    /^log /,
    '30000',
  ],
  ...inMatrix(
    [
      'large Buffers',
      'const uploads = []; export default () => { uploads.push(Buffer.alloc(50_000)); };',
      { kind: 'growth', title: 'Buffer' },
      /^uploads /,
    ],
    [
      'the keys and values of a dictionary',
      `const pending = {}; export default (_, i) => { pending[i.toString(36) + '-request'] = { startedAt: i }; };`,
      { kind: 'growth' },
      /^pending /,
    ],
  ),
])('%s', async (_, source, leak, holder, iterations = undefined) => {
  const { verdict, leaks, snapshots, steps } = await scanLarge(source, {}, iterations);
  expect({ verdict, leaks, snapshots }, steps.join('\n')).toMatchObject({
    verdict: 'leaking',
    leaks: [leak],
    snapshots: leak.title === 'growing string' ? 1 : 0,
  });
  expect(leaks[0].holders[0].text).toMatch(holder);
});

matrixTest('a cache whose entries each have a timeout is clean', async () => {
  const { verdict, steps } = await scanLarge(`const rates = new Map();
    export default (_, i) => { const key = 'pair-' + i; rates.set(key, { i }); setTimeout(() => rates.delete(key), 60_000).unref(); };`);
  expect(verdict, steps.join('\n')).toBe('clean');
});

matrixTest('generated functions are weighed with their source and code', async () => {
  const { leaks } = await scanLarge(`const checks = [];
    export default (_, id) => { checks.push({ check: new Function('a', '/*' + 'x'.repeat(4000) + '*/ return a === ' + id) }); };`);
  expect(leaks).toHaveLength(1);
  expect(leaks[0].perIteration.bytes).toBeGreaterThan(3000);
});

matrixTest("an app's many ES modules are no suspect beside its leak", async () => {
  const names = Array.from({ length: 400 }, (_, at) => `part${at}.mjs`);
  const { evidence, leaks } = await scanLarge(
    `${names.map((name) => `import './${name}';`).join('')}
     const orders = []; export default (_, id) => { orders.push({ id }); };`,
    Object.fromEntries(names.map((name) => [name, 'export const settings = {};'])),
  );
  expect(evidence.attributions.map(({ suspects }) => suspects.length)).toEqual([1]);
  expect(leaks.map(({ holders }) => holders[0].text)).toEqual([expect.stringMatching(/^orders /)]);
});
