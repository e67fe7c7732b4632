import { describe, expect } from 'vitest';
import { skipBrowser } from '../support/browser.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanJson } from '../support/scan.js';
import { scenario, serveShop, shopProject, visit } from './shop.js';

const { url, requests } = await serveShop(
  '<a href="/orders">Orders</a> <a href="/search">Search</a> <a href="/trail">Trail</a>',
);

describe.skipIf(skipBrowser)('no false alarm', () => {
  matrixTest("from real clicks, the console, a router's records or the scenario's element handles", async () => {
    const cookie = { name: 'login', value: 'yes', domain: '127.0.0.1', path: '/' };
    const cwd = shopProject({
      'login.json': JSON.stringify({ cookies: [cookie], origins: [] }),
      'a.scenario.ts': `import { defineScenario } from 'leakhound';
        export default defineScenario({
          browser: { url: async () => '${url}', storageState: 'login.json' },
          setup: (page) => ({ page, link: page.getByText('Orders') }),
          async run({ page, link }) {
            await link.click();
            await page.waitForSelector('section');
            await page.goBack();
          },
        });`,
    });
    const { code, result } = await scanJson([], { cwd });
    expect(result).toMatchObject({
      verdict: 'clean',
      notes: [expect.stringMatching(/^positions .* a few bytes for each navigation/)],
      warnings: [expect.stringContaining('keeps 1 element handle from each iteration')],
    });
    expect(code).toBe(0);
    expect(requests).toContainEqual({ method: 'GET', url: '/app.js.map', cookie: 'login=yes' });
  });

  matrixTest('from caches that are still filling', async () => {
    const cwd = shopProject({ 'a.scenario.mjs': scenario(url, `await ${visit('/search')}`) });
    const { result } = await scanJson([], { cwd });
    expect(result).toMatchObject({ verdict: 'clean', leaks: [] });
    const limits = result.bounds.map(({ kind, entries, lifetimeMs }) => `${kind} ${entries ?? lifetimeMs}`);
    expect(new Set(limits)).toEqual(new Set(['capacity 250', 'capacity 300', 'capacity 400', 'expiry 300000']));
  });
});

matrixTest.skipIf(skipBrowser).each([
  [
    { max: 160, drops: true },
    { verdict: 'clean', bounds: [{ kind: 'capacity', entries: 160 }] },
  ],
  ...inMatrix(
    [
      { max: 160, drops: false },
      { verdict: 'leaking', leaks: [{ tried: expect.stringContaining('No limit up to 160 entries') }] },
    ],
    [
      { max: 90_000, drops: true },
      { verdict: 'inconclusive', reason: expect.stringContaining('a length against 90,000') },
    ],
  ),
])('a replaced array whose code checks its length is run up to that length: %j', async (options, expected) => {
  const setup = `setup: (page) => page.evaluate(() => { window.trailOptions = ${JSON.stringify(options)}; })`;
  const cwd = shopProject({ 'a.scenario.mjs': scenario(url, `await ${visit('/trail')}`, setup) });
  expect((await scanJson([], { cwd })).result).toMatchObject(expected);
});
