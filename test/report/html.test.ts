import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { formatAnalysisHtml } from '../../src/report/html/analysis-page.js';
import { formatHtml } from '../../src/report/html/report-page.js';
import { formatJunit } from '../../src/report/junit.js';
import { printable } from '../../src/report/printable.js';
import { launchBrowser, skipBrowser } from '../support/browser.js';
import { tempProject } from '../support/cli.js';
import { clean, heap, MARKUP, markupResult, memory, mixedReport, report, result } from './sample.js';

const options = { version: '1.2.3', readSource: () => `${'\n'.repeat(40)}  return new Cart(bus);` };
const full = (changes = {}) => result({ memory, warmupIterations: 1000, heap: heap(), ...changes });

function summary(name, changes = {}) {
  const [{ holders, cycle, createdAt }] = markupResult().leaks;
  const entries = [
    {
      id: 1,
      className: name,
      text: name,
      count: 2,
      entries: 2,
      objects: 2,
      domNodes: 2,
      retainedBytes: 9,
      wastedBytes: 9,
      holder: holders[0],
      holders,
      cycle,
      createdAt,
      contents: [{ className: name, count: 1, bytes: 1 }],
    },
  ];
  const lists = ['holders', 'collections', 'duplicateStrings', 'cycles', 'detachedTrees', 'answers'].map((key) => [
    key,
    entries,
  ]);
  return { name, nodes: 9, edges: 9, ...heap(name), ...Object.fromEntries(lists), ...changes };
}

test('a page stays under 2 MB however many classes there are, and however long their names', () => {
  const name = '<語'.repeat(5000);
  const classes = Array(100_000).fill({ ...heap().classes[0], name });
  const tree = {
    ...heap().tree,
    children: Array(1000).fill({ className: name, reference: name, count: 1, retainedBytes: 1 }),
  };
  const page = formatAnalysisHtml(summary(name, { classes, tree }), options);
  expect(Buffer.byteLength(page)).toBeLessThan(2e6);
  expect(page).toMatch(/the largest [\d,]+ of 100,000 classes/);
});

test('a page carries the notices of the libraries in it', () => {
  expect(formatHtml(report(), options)).toMatch(/uplot.*Leon Sorokin.*d3-hierarchy.*Mike Bostock/s);
});

describe.skipIf(skipBrowser)('in Chromium', () => {
  let browser: Awaited<ReturnType<typeof launchBrowser>>;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  /** Opens a page from disk. The test fails if it requests anything, logs an error or opens a dialog. */
  async function open(source, settings = {}) {
    const url = pathToFileURL(path.join(tempProject({ 'report.html': source }), 'report.html')).href;
    const page = await browser.newPage(settings);
    const faults = [];
    page.on('request', (request) => request.url() !== url && faults.push(request.url()));
    page.on('console', (message) => faults.push(message.text()));
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('dialog', (dialog) => faults.push('dialog') && dialog.dismiss());
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return page;
  }
  const texts = (page, selector) => page.locator(selector).allTextContents();

  test('shows the verdict, the memory, the holder, the cycle and the source', async () => {
    const page = await open(formatHtml(report([full()]), options));
    await page.locator('.marks .snapshot').first().waitFor({ state: 'attached' });
    expect(await texts(page, 'main > :first-child h1')).toEqual(['Leaking']);
    const marks = await page
      .locator('.marks > *')
      .evaluateAll((all) =>
        all.map((mark) =>
          [
            mark.className,
            Math.round(((mark.offsetLeft + mark.clientWidth) / mark.parentElement.clientWidth) * 74) * 100,
          ].join(' '),
        ),
      );
    expect(marks).toEqual(['warmup 1000', 'snapshot 1000', 'snapshot 4200', 'snapshot 7400']);
    expect(await texts(page, '.path:not(.loop) b')).toEqual(['bus', 'listener onPrice', 'Cart']);
    expect(await texts(page, '.remove > *')).toEqual(['._events.price[*]', 'remove this reference: frees 15.4 MB']);
    expect(await texts(page, '.loop :is(b, code)')).toEqual(['Cart', '.lines[*]', 'Line', '.cart']);
    expect(await texts(page, '.line.here')).toEqual(['  return new Cart(bus);']);
  });

  test('charts native memory beside the heap', async () => {
    const both = memory.map((sample, at) => ({ ...sample, nativeBytes: (at + 1) * 50e6 }));
    const page = await open(formatHtml(report([full({ memory: both })]), options));
    await page.locator('.chart canvas').waitFor();
    await page.locator('.chart').press('Home');
    await page.getByText(/and 50 MB native at iteration/).waitFor();
    expect(await texts(page, '.key')).toContain('native (right axis)');
  });

  test('the chart, the treemap and the class table work by keyboard alone', async () => {
    const page = await open(formatHtml(report([full()]), { version: '1' }));
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    const classes = () => texts(page, 'tbody code');
    await page.locator('.tile').first().waitFor();
    await press('Tab', 'Tab', 'End');
    expect(await texts(page, '[data-widget=chart] output')).toEqual(['23.8 MB at iteration 7,400, snapshot']);
    await press('Tab', 'ArrowRight', 'Enter');
    expect(await texts(page, 'nav button')).toEqual(['heap', 'Cart → Bus', 'Cart × 7,400']);
    expect(await texts(page, '.tile b')).toEqual(['Line × 22,200', 'itself and smaller things']);
    await press('Escape', 'Escape');
    expect(await texts(page, 'nav button')).toEqual([]);
    expect(await classes()).toEqual(['Cart', 'Line', 'Bus']);
    await press('Tab', 'Space', 'Tab', 'Tab', 'Tab', 'Enter');
    expect(await classes()).toEqual(['Line', '(compiled code)', 'Cart', 'Bus']);
    await press('Shift+Tab', 'Shift+Tab');
    await page.keyboard.type('CART.ts');
    expect(await classes()).toEqual(['Cart']);
  });

  test("follows the system's theme until the button is pressed", async () => {
    const page = await open(formatHtml(report([full()]), options), { colorScheme: 'dark' });
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(await background()).toBe('rgb(14, 17, 22)');
    await page.click('#theme');
    expect(await background()).toBe('rgb(245, 246, 248)');
  });

  test('lists the worst results first, and draws a clean one when it is opened, on a phone too', async () => {
    const results = [...mixedReport().results, clean({ name: 'last', memory })];
    const page = await open(formatHtml(report(results), options), { viewport: { width: 380, height: 800 } });
    expect((await texts(page, '.outcome')).map((text) => text.split(' ')[0])).toEqual([
      'failed',
      'leaking',
      'inconclusive',
      'clean',
      'clean',
    ]);
    await page.locator('.result > summary').last().click();
    await page.locator('canvas').waitFor();
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(380);
  });

  test.each([
    [
      'a report',
      () =>
        formatHtml(report([{ ...markupResult(), memory, heap: heap(MARKUP) }]), {
          ...options,
          readSource: () => MARKUP,
        }),
    ],
    ['an analysis', () => formatAnalysisHtml(summary(MARKUP), { ...options, readSource: () => MARKUP })],
  ])('markup in the names of %s stays text', async (_, render) => {
    // With the policy off, so that only the escaping is on trial.
    const page = await open(render(), { bypassCSP: true });
    await page
      .locator('.tile')
      .first()
      .click({ position: { x: 9, y: 9 } });
    expect(await page.locator('img, a, [onerror]').count()).toBe(0);
    expect(await texts(page, '.box b')).toContain(printable(MARKUP));
    for (const selector of ['tbody code', 'nav', '.tile', '.line']) {
      expect((await texts(page, selector)).join()).toContain('</script></pre><img src=x');
    }
  });

  test('JUnit with markup in its names is well-formed XML', async () => {
    const page = await open('');
    const names = await page.evaluate(
      (xml) => {
        const parsed = new DOMParser().parseFromString(xml, 'application/xml');
        return [...parsed.querySelectorAll('parsererror, testcase')].map((node) => node.getAttribute('name'));
      },
      formatJunit(report([markupResult()])),
    );
    expect(names).toEqual([printable(MARKUP)]);
  });
});
