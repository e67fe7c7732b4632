// Scenarios that were written for another tool.
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { executablePath, skipBrowser } from '../support/browser.js';
import { root, runNode } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { scanJson } from '../support/scan.js';
import { serveShop, shopProject, visit } from './shop.js';

const { url } = await serveShop();

describe.skipIf(skipBrowser)('a memlab scenario', () => {
  const scan = (action: string) => {
    const source = `module.exports = {
      url: () => '${url}?leaks=table',
      async action(page) { ${action} },
      back: (page) => page.goBack(),
    };`;
    return scanJson(['memlab.cjs'], { cwd: shopProject({ 'memlab.cjs': source }) });
  };

  matrixTest('runs as it is', async () => {
    const { result } = await scan(
      "await page.$eval('a', (a) => a.click()); await page.waitForSelector('table', { visible: true });",
    );
    expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ title: 'detached <section>' }] });
    expect(result.warnings).toBeUndefined();
  });

  test('with a method that only Puppeteer has is told what to use', async () => {
    const { code, result } = await scan("await page.$x('//a');");
    expect(result.reason).toContain("uses page.$x, which Playwright's page does not have. Use page.$$(");
    expect(code).toBe(2);
  });
});

matrixTest.skipIf(skipBrowser)('toNotGrow fails a Playwright test that leaks, and passes its fix', async () => {
  const cwd = shopProject({
    'playwright.config.js': `export default { use: { launchOptions: ${JSON.stringify({ executablePath })} }, workers: 1 };`,
    'shop.spec.js': `import { test } from '@playwright/test';
      import { expect } from 'leakhound/playwright';
      for (const leaks of ['none', 'columns']) {
        test(leaks, async ({ page }) => {
          await page.goto('${url}?leaks=' + leaks);
          await expect(page).toNotGrow(() => ${visit('/orders')});
        });
      }`,
  });
  const cli = path.join(root, 'node_modules/@playwright/test/cli.js');
  const { code, stdout } = await runNode([cli, 'test', '--reporter=json'], { cwd });
  const [fixed, leaky] = JSON.parse(stdout).suites[0].specs.map(({ tests }) => tests[0].results[0]);
  expect(fixed).toMatchObject({ status: 'passed' });
  expect(leaky.error.message).toMatch(/added at +columns +widgets\.js:\d+.*'resize' listener on window/s);
  expect(code).toBe(1);
});
