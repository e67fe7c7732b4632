import type { Report, Result, Verdict } from '../../result/result.js';
import { highPeakLines, isOnlyOverPeak, verdictWord } from '../peak-text.js';
import { printableLines } from '../printable.js';
import type { RenderOptions } from '../rendering.js';
import { leftOutLines, routeTable } from '../routes-text.js';
import { sparkline } from '../sparkline.js';
import { doubtLines, leakHeadline, reportTally, resultOutcome, staleLines, VERDICT_MARKS } from '../wording.js';
import { changesTable } from './changes.js';
import { findingCard } from './finding.js';
import { page } from './page.js';
import { type Content, html, type Markup, NEW_LINE } from './template.js';
import { CLASS_TABLE_BYTES, classTable, memoryChart, treemap } from './widgets.js';

const HEADLINES: Record<Verdict, string> = {
  failed: 'Failed',
  leaking: 'Leaking',
  inconclusive: 'Inconclusive',
  clean: 'Clean',
};
const WORST_FIRST = Object.keys(HEADLINES);
/** Nearly every heap is full of these classes, so marking them as leaking would mark the whole treemap. */
const COMMON_CLASS = /^(Object|Array|Function|Map|Set|Promise|string|\(.*\))$/i;

const mark = (verdict: Verdict) => html`<span class="mark" aria-hidden="true">${VERDICT_MARKS[verdict]}</span>`;
const lines = (text: string) => printableLines(text.trimEnd()).map((line, index) => [index > 0 && NEW_LINE, line]);

function reasonView({ verdict, reason }: Result): Content {
  if (!reason) return undefined;
  return verdict === 'failed'
    ? html`<pre class="callout" tabindex="0">${lines(reason)}</pre>`
    : html`<p class="reason">${lines(reason)}</p>`;
}

function resultBody(result: Result, { readSource }: RenderOptions, classBytes: number): Markup {
  const { leaks, ignored, notes = [], warnings = [], heap } = result;
  const leaking = leaks
    .flatMap((leak) => [
      leak.className,
      ...[...leak.holders.map(({ steps }) => steps.at(-1)), ...(leak.children ?? [])].map((held) => held?.className),
    ])
    .flatMap((className) => (className && !COMMON_CLASS.test(className) ? [className] : []));
  return html`${warnings.map((warning) => html`<p class="callout warning"><b>Warning:</b> ${lines(warning)}</p>`)}
    ${[...doubtLines(result), ...leftOutLines(result.routes), ...highPeakLines(result), ...notes].map((note) => html`<p class="callout">${lines(note)}</p>`)}
    ${memoryChart(result)}
    ${leaks.map((leak, index) => findingCard(leak, result, readSource, index + 1))}
    ${ignored.map(
      (leak) => html`<details class="ignored">
        <summary><span class="pill">ignored</span> ${leakHeadline(leak, result)} <span class="muted">${leak.ignoredBecause}</span></summary>
        ${findingCard(leak, result, readSource)}
      </details>`,
    )}
    ${result.routes && html`<pre class="callout" tabindex="0">${lines(routeTable(result.routes).join('\n'))}</pre>`}
    ${changesTable(result.changes)}
    ${heap && [treemap(heap, leaking), classTable(heap, leaking, classBytes)]}`;
}

function resultSection(result: Result, body: Markup): Markup {
  return html`<details class="result ${result.verdict}"${result.verdict !== 'clean' && html` open`}>
    <summary>
      ${mark(result.verdict)}<h2>${result.name}</h2>
      <span class="outcome">${resultOutcome(result)}</span>
      <span class="spark" aria-hidden="true">${sparkline(result.memory ?? [])}</span>
    </summary>
    ${reasonView(result)}${body}
  </details>`;
}

/** The page of `scan`, `run`, `attach`, `diff` and `merge`. */
export function formatHtml(report: Report, options: RenderOptions): string {
  const { verdict } = report;
  const results = report.results.toSorted((a, b) => WORST_FIRST.indexOf(a.verdict) - WORST_FIRST.indexOf(b.verdict));
  const classBytes = CLASS_TABLE_BYTES / Math.max(1, results.filter((result) => result.heap).length);
  const bodyOf = (result: Result) => resultBody(result, options, classBytes);
  const only = results.length === 1 ? results[0] : undefined;
  const isOverPeak =
    verdict === 'leaking' && results.every((result) => result.verdict !== verdict || isOnlyOverPeak(result));
  const headline = isOverPeak ? 'Over the peak limit' : HEADLINES[verdict];
  const stale = staleLines(report);
  const body = html`<section class="hero ${verdict}">
      ${mark(verdict)}
      <div>
        <h1>${headline}</h1>
        <p>${only ? html`<code>${only.name}</code>${resultOutcome(only).slice(verdictWord(only).length)}` : reportTally(report)}</p>
        ${only && reasonView(only)}
      </div>
    </section>
    ${stale.length > 0 && html`<p class="callout">${stale.map((line, index) => [index > 0 && NEW_LINE, line])}</p>`}
    ${only ? html`<div class="${verdict}"><h2 class="hidden">Details</h2>${bodyOf(only)}</div>` : results.map((result) => resultSection(result, bodyOf(result)))}`;
  return page(`${headline}: ${only?.name ?? reportTally(report)}`, options.version, body);
}
