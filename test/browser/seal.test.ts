// Nothing that rests on a false time leaves a page, and an experiment that did not finish convicts nothing.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { executablePath, skipBrowser } from '../support/browser.js';
import { root, runNode, startCli } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { scanJson } from '../support/scan.js';
import { fromTheFuture, serveOffice, waysIn } from './office.js';
import { scenario, shopProject } from './shop.js';

const VISIT = "await page.evaluate('visit()');";
const ADVICE = '; in a disposable environment, add --unsafe-experiments.';
const SENT = ['fetch', 'keepalive', 'xhr', 'events', 'message', 'socket'];
const KEPT = ['idb', 'cache', 'opfs'];

describe.skipIf(skipBrowser)('the seal', () => {
  test('keeps a false time from servers and storage, and the teardown works for real', async () => {
    const { url, heard } = await serveOffice();
    // The report in the setup shows that each way out is open to a page that is not sealed.
    const hooks = `async setup(page) {
        await page.evaluate('report()');
      },
      async teardown(page) {
        await page.evaluate('save()');
        await page.evaluate('helpers.then(() => report())');
        (await import('node:fs')).writeFileSync('stored.json', JSON.stringify(await page.evaluate('stored()')));
      }`;
    const cwd = shopProject({ 'a.scenario.mjs': scenario(`${url}?cache=capped&helpers`, VISIT, hooks) });
    const { result } = await scanJson([], { cwd });
    expect(fromTheFuture(heard)).toEqual([]);
    expect(result).toMatchObject({ verdict: 'clean', bounds: [{ kind: 'capacity', entries: 500 }] });
    const stored = JSON.parse(fs.readFileSync(path.join(cwd, 'stored.json'), 'utf8'));
    expect(fromTheFuture(stored)).toEqual([]);
    expect(heard).toContainEqual(expect.stringMatching(/^\/saved\//));
    const everywhere = (ways: string[]) =>
      ['page', 'frame', 'worker', 'shared'].flatMap((who) => ways.map((way) => `${who}/${way}`));
    expect([...waysIn(heard)]).toEqual(
      expect.arrayContaining([...everywhere(SENT), 'service/fetch', 'foreign/beacon', 'page/image', 'page/form']),
    );
    expect([...waysIn(stored)]).toEqual(
      expect.arrayContaining([...everywhere(KEPT), 'service/idb', 'page/property', 'page/session', 'page/cookie']),
    );
  });

  test.each(inMatrix('worker'))('keeps the verdict on a cache that is filled through a new %s', async (kind) => {
    const { url, heard } = await serveOffice();
    const cwd = shopProject({ 'a.scenario.mjs': scenario(`${url}?cache=${kind}`, VISIT) });
    expect((await scanJson([], { cwd })).result).toMatchObject({ verdict: 'clean', bounds: [{ entries: 500 }] });
    expect(fromTheFuture(heard)).toEqual([]);
  });

  matrixTest.each([
    ['swept', 'the seal held back the request GET /expired, whose result the page needed'],
    ...inMatrix(
      ['pushed', 'it stopped growing when the seal held back a WebSocket message'],
      ['locked', 'the page or the scenario failed after the seal held back'],
      ['spinning', 'the page or the scenario hung after the seal held back'],
    ),
  ])('leaves undecided what it stands in the way of: %s', async (kind, why) => {
    const { url, heard } = await serveOffice();
    const hooks = "teardown: (page) => page.evaluate('save()')";
    const cwd = shopProject({ 'a.scenario.mjs': scenario(`${url}?cache=${kind}`, VISIT, hooks) });
    const { code, result } = await scanJson([], { cwd });
    expect(result.reason).toContain(`the test for a limit did not finish: ${why}`);
    expect(result.reason.slice(-ADVICE.length)).toBe(ADVICE);
    expect(code).toBe(3);
    expect(fromTheFuture(heard)).toEqual([]);
    expect(heard).toContainEqual(expect.stringMatching(/^\/saved\//));
  });

  matrixTest('holds for the rest of a Playwright test, unless the experiments are unsafe', async () => {
    const [sealed, unsafe] = [await serveOffice(), await serveOffice()];
    const cwd = shopProject({
      'playwright.config.js': `export default { use: { launchOptions: ${JSON.stringify({ executablePath })} }, workers: 1 };`,
      'office.spec.js': `import { test } from '@playwright/test';
        import { expect } from 'leakhound/playwright';
        for (const [url, unsafeExperiments] of [['${sealed.url}', undefined], ['${unsafe.url}', true]]) {
          test(url, async ({ page }) => {
            await page.route('**/told/**', async (route) => route.fulfill({ response: await route.fetch() }));
            await page.goto(url + '?cache=leaky');
            await expect(page).not.toNotGrow(() => page.evaluate('visit()'), { unsafeExperiments });
            await page.evaluate('save()');
            await page.unrouteAll({ behavior: 'ignoreErrors' });
          });
        }`,
    });
    const cli = path.join(root, 'node_modules/@playwright/test/cli.js');
    const { stdout } = await runNode([cli, 'test', '--reporter=json'], { cwd });
    expect(JSON.parse(stdout).suites[0].specs.map(({ tests }) => tests[0])).toMatchObject([
      { results: [{ errors: [] }], annotations: [] },
      { results: [{ errors: [] }], annotations: [{ description: expect.stringContaining('Unsafe experiments') }] },
    ]);
    expect(fromTheFuture(sealed.heard)).toEqual([]);
    expect(sealed.heard).toContainEqual(expect.stringMatching(/^\/saved\//));
    expect(fromTheFuture(unsafe.heard)).toContainEqual(expect.stringMatching(/^\/saved\//));
  });

  matrixTest.each(['SIGINT', ...inMatrix('SIGKILL')] as const)(
    'holds through %s, which convicts nothing',
    async (signal) => {
      const { url, heard } = await serveOffice();
      const run = `${VISIT} if ((await page.evaluate('Date.now()')) > Date.now() + 1_800_000) {
      console.log('lied to');
      await page.waitForTimeout(500);
    }`;
      const cwd = shopProject({ 'a.scenario.mjs': scenario(`${url}?cache=capped`, run) });
      const { child, done, printed } = startCli(['scan'], { cwd });
      await printed(/lied to/);
      child.kill(signal);
      const { stdout } = await done;
      expect(stdout).toMatch(signal === 'SIGINT' ? /inconclusive.*interrupted/is : /^$/);
      expect(fromTheFuture(heard)).toEqual([]);
    },
  );
});
