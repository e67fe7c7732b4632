import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { skipBrowser } from '../support/browser.js';
import { startCli } from '../support/cli.js';
import { scanJson } from '../support/scan.js';
import { scenario, serveShop, shopProject, visit } from './shop.js';

const { url } = await serveShop();
const isLinux = process.platform === 'linux';

async function failure(source: string, args: string[] = [], env = {}): Promise<string> {
  const { code, result } = await scanJson(args, { cwd: shopProject({ 'a.scenario.mjs': source }), env });
  expect([result.verdict, code]).toEqual(['failed', 2]);
  return result.reason;
}

describe.skipIf(skipBrowser)('a page is no pass', () => {
  test.each([
    ['when it does not load', scenario(`${url}missing`, ''), 'did not load: the server answered 404'],
    ['when it reloads', scenario(url, 'if (i === 2) await page.reload();'), 'loaded a new document'],
    [
      'when it crashes',
      scenario(url, "if (i === 1) await (await page.context().newCDPSession(page)).send('Page.crash');"),
      'The page crashed in iteration 1',
    ],
  ])('%s', async (_, source, reason) => {
    expect(await failure(source)).toContain(reason);
  });

  test("when an action fails, and Playwright's log of the page's text is left out", async () => {
    const reason = await failure(
      scenario(url, `await ${visit('/orders')}; await page.goForward(); await page.locator('p').click();`),
    );
    expect(reason).toContain('strict mode violation');
    expect(reason).not.toContain('hunter2');
  });
});

test.each([
  [scenario('localhost:5173', '').replace('url', 'headless: true, url'), [], 'no setting headless'],
  [scenario(url, ''), ['--browser', 'no-such-browser'], 'There is no browser at'],
])('bad settings get a message: %#', async (source, args, reason) => {
  expect(await failure(source, args)).toContain(reason);
});

test.runIf(isLinux)('with no browser, it says how to get one', async () => {
  const env = { PATH: '', PLAYWRIGHT_BROWSERS_PATH: shopProject() };
  expect(await failure(scenario(url, ''), [], env)).toContain('npx playwright-core install chromium');
});

/** The processes whose command line has this text. */
function processesWith(text: string): string[] {
  return fs.readdirSync('/proc').filter((pid) => {
    try {
      return fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(text);
    } catch {
      return false;
    }
  });
}

test.runIf(isLinux && !skipBrowser).each(['SIGKILL', 'SIGINT'] as const)(
  '%s leaves no browser and no profile',
  async (signal) => {
    const cwd = shopProject({
      'a.scenario.mjs': scenario(url, "console.log('running'); await page.waitForTimeout(200);"),
    });
    const temporary = path.join(cwd, 't');
    fs.mkdirSync(temporary);
    const { child, done, printed } = startCli(['scan'], { cwd, env: { TMPDIR: temporary } });
    await printed(/running/);
    expect(processesWith(temporary)).not.toEqual([]);
    child.kill(signal);
    await done;
    await expect
      .poll(() => [...processesWith(temporary), ...fs.readdirSync(temporary)], { timeout: 20_000 })
      .toEqual([]);
  },
);
