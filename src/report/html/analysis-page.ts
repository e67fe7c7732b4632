import { formatAmount, formatBytes, formatCount } from '../../portable/quantities.js';
import type { HeapSummary, WhyAlive } from '../../result/heap-report.js';
import type { Holder } from '../../result/result.js';
import { foldUnshown } from '../analysis-text.js';
import { shorten } from '../printable.js';
import type { RenderOptions } from '../rendering.js';
import { cycleDiagram, holderDiagram } from './diagram.js';
import { figures, page } from './page.js';
import { sourceView, stackView } from './source.js';
import { type Content, html, type Markup } from './template.js';
import { CLASS_TABLE_BYTES, classTable, treemap } from './widgets.js';

const MAX_ROWS = 20;

interface Entry {
  title: string;
  detail?: string;
  id: number;
  bytes: number;
  holder?: Holder;
  /** Shown beside the holder. */
  aside?: Content;
}

const counted = (className: string, count: number) => (count > 1 ? `${className} × ${formatCount(count)}` : className);
const heldBy = (holder: Holder, index = 0) =>
  html`<section><h4>${index === 0 ? 'Held by' : 'And by'}</h4>${holderDiagram(holder)}</section>`;
const titled = (title: string, content: Content) => html`<section><h4>${title}</h4>${content}</section>`;

/** A ranked list whose rows open to show what holds each entry. */
function ranking(title: string, remark: string, entries: Entry[], total: number, open = false): Content {
  if (entries.length === 0) return undefined;
  const rows = entries.slice(0, MAX_ROWS).map(
    ({ title: name, detail, id, bytes, holder, aside }, index) => html`<details${open && index === 0 && html` open`}>
      <summary>
        <span class="what"><code>${shorten(name, 100)}</code> <span class="muted">${detail}</span></span>
        <code class="where muted">${holder && shorten(holder.text, 160)}</code>
        <span class="amount">${formatBytes(bytes)}</span>
        <span class="bar"><i style="width:${Math.min(100, (bytes / Math.max(1, total)) * 100).toFixed(1)}%"></i></span>
      </summary>
      <div class="columns">
        <div class="holders">${holder ? heldBy(holder) : html`<p class="muted">No retaining path leads to it.</p>`}</div>
        <div class="origin">${aside}${titled('Look closer', html`<code>leakhound analyze … --id ${id}</code>`)}</div>
      </div>
    </details>`,
  );
  return html`<section class="card ranking"><header><h3>${title} <span class="muted">${remark}</span></h3></header>${rows}</section>`;
}

function answerCard(answer: WhyAlive, { readSource }: RenderOptions): Markup {
  const { className, id, text, count, retainedBytes, holders, cycle = [], createdAt = [], location } = answer;
  const site = createdAt[0] ?? location;
  const origin = [site && sourceView(site, readSource), createdAt.length > 0 && stackView(createdAt)].filter(Boolean);
  return html`<article class="card finding">
    <header>
      <h3>Why <code>${className}${id !== undefined && ` @${id}`}</code> is alive</h3>
      ${figures([
        [formatCount(count), count === 1 ? 'object' : 'objects'],
        [formatBytes(retainedBytes), 'retained'],
      ])}
    </header>
    ${text !== undefined && html`<p class="hint"><code>${text}</code></p>`}
    <div class="columns">
      <div class="holders">${holders.length > 0 ? holders.slice(0, MAX_ROWS).map(heldBy) : html`<p class="muted">Only weak references lead to it.</p>`}</div>
      <div class="origin">
        ${origin.length > 0 && titled(createdAt.length > 0 ? 'Created at' : 'Defined at', origin)}
        ${cycle.length > 0 && titled('Cycle', cycleDiagram(cycle, 'target'))}
      </div>
    </div>
  </article>`;
}

function rankings(summary: HeapSummary): Content {
  const { bytes } = summary;
  const collections = summary.collections.map((entry) => ({
    ...entry,
    title: entry.className,
    detail: formatAmount(entry.entries, 'entry', 'entries'),
    bytes: entry.retainedBytes,
  }));
  const strings = foldUnshown(summary.duplicateStrings).map((entry) => ({
    ...entry,
    title: entry.text === undefined ? counted('string', entry.strings) : `"${entry.text}"`,
    detail: `${formatCount(entry.count)} copies${entry.length === undefined || entry.strings > 1 ? '' : ` of ${formatAmount(entry.length, 'character')}`}`,
    bytes: entry.wastedBytes,
  }));
  const cycles = summary.cycles.map((entry) => ({
    ...entry,
    title: counted(entry.className, entry.count),
    detail: formatAmount(entry.objects, 'object'),
    bytes: entry.retainedBytes,
    aside: entry.cycle.length > 0 && titled('Cycle', cycleDiagram(entry.cycle, 'target')),
  }));
  const detached = summary.detachedTrees.map((entry) => ({
    ...entry,
    title: counted(entry.className, entry.count),
    detail: formatAmount(entry.domNodes, 'DOM node'),
    bytes: entry.retainedBytes,
  }));
  return [
    ranking('Largest collections', 'with what they retain', collections, bytes),
    ranking('Duplicated strings', 'by the bytes wasted', strings, bytes),
    ranking('Retained cycles', 'loops that something outside keeps alive', cycles, bytes),
    ranking('Detached DOM trees', 'no longer in a document', detached, bytes),
  ];
}

export function formatAnalysisHtml(summary: HeapSummary, options: RenderOptions): string {
  const holders = summary.holders.map((entry) => ({
    ...entry,
    title: counted(entry.className, entry.count),
    bytes: entry.retainedBytes,
    aside:
      entry.contents.length > 0 &&
      titled(
        'Mostly',
        html`<ol class="stack">${entry.contents.map((part) => html`<li><b>${counted(part.className, part.count)}</b> <span class="muted">${formatBytes(part.bytes)}</span></li>`)}</ol>`,
      ),
  }));
  const body = html`<section class="hero">
      <div>
        <h1>${formatBytes(summary.bytes)} in the heap</h1>
        <p><code>${summary.name}</code> has ${formatAmount(summary.nodes, 'node')} and ${formatAmount(summary.edges, 'edge')}</p>
        <p class="reason">One snapshot shows what holds memory. To find a leak, compare two or more snapshots with <code>leakhound diff</code>.</p>
      </div>
    </section>
    <h2 class="hidden">Details</h2>
    ${summary.answers?.slice(0, MAX_ROWS).map((answer) => answerCard(answer, options))}
    ${treemap(summary, [])}
    ${ranking('Biggest holders', 'where memory accumulates', holders, summary.bytes, true)}
    ${classTable(summary, [], CLASS_TABLE_BYTES)}
    ${rankings(summary)}`;
  return page(summary.name, options.version, body);
}
