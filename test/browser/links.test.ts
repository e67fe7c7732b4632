import { describe, expect, test } from 'vitest';
import { skipBrowser } from '../support/browser.js';
import { runCli } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';
import { scanJson } from '../support/scan.js';
import { serveShop, shopProject } from './shop.js';

const elsewhere = await serveShop('');
const links = ['/orders', '/products/1', '/products/2', '/logout', '/terms', elsewhere.url];
const { url, requests } = await serveShop(`${links.map((href) => `<a href="${href}">Link</a>`).join(' ')}
  <form method="post" action="/buy"></form><a href="/buy" onclick="document.forms[0].submit(); return false">Buy</a>`);

const [other, plain] = [await serveShop(), await serveShop('<a href="/terms">Terms</a>')];

describe.skipIf(skipBrowser)('scan URL', { timeout: 300_000 }, () => {
  matrixTest('follows each link within the app, and nothing else; a baseline holds across ports', async () => {
    const cwd = shopProject();
    const baseline = ['--baseline', 'known.json'];
    const { stderr, report } = await scanJson([`${url}?leaks=columns`, ...baseline, '--update-baseline'], { cwd });
    expect(report.results.filter(({ verdict }) => verdict === 'failed')).toEqual([]);
    expect(report.results).toMatchObject([
      { name: '/ → /orders', ignored: [{ title: 'function fitColumns' }] },
      { name: '/ → /products/:id', verdict: 'clean', ignored: [] },
    ]);
    expect(stderr).toMatch(/Left out 3 links: \/logout .*\/terms .*\/buy /);
    expect(requests.filter((request) => /logout|terms|buy/.test(request.url ?? ''))).toEqual([]);
    expect(elsewhere.requests).toEqual([]);

    const again = await scanJson([`${other.url}?leaks=columns,clock`, ...baseline, '--shard', '1/2'], { cwd });
    expect(again.report.results).toMatchObject([
      { verdict: 'leaking', leaks: [{ title: 'function showTime' }], ignored: [{ title: 'function fitColumns' }] },
    ]);
  });

  test('a page with no such link is bad input', async () => {
    const { code, stderr } = await runCli(['scan', plain.url], { cwd: shopProject() });
    expect(stderr).toContain('has no link that opens a view');
    expect(code).toBe(2);
  });
});
