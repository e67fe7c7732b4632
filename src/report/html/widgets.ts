import { formatAmount, formatBytes, formatCount } from '../../portable/quantities.js';
import type { HeapTree } from '../../result/heap-report.js';
import type { HeapOverview, Result } from '../../result/result.js';
import { printable, shorten } from '../printable.js';
import { formatLocation } from '../wording.js';
import { dataElement, html, type Markup } from './template.js';
import type { ChartData, ClassData, ClassRow, Tile } from './widget-data.js';

/** The size limit for all class rows of one page. It keeps the page of any one snapshot well under 2 MB. */
export const CLASS_TABLE_BYTES = 600_000;
const MAX_NAME_LENGTH = 80;

const label = (text: string) => shorten(printable(shorten(text, MAX_NAME_LENGTH)), MAX_NAME_LENGTH);

export function memoryChart({ memory = [], unit, warmupIterations = 0, peak }: Result): Markup | undefined {
  if (memory.length < 2 || memory[0].iteration >= memory[memory.length - 1].iteration) return undefined;
  const data: ChartData = {
    unit: unit ?? 'iteration',
    iterations: memory.map((sample) => sample.iteration),
    bytes: memory.map((sample) => sample.bytes),
    snapshots: memory.flatMap((sample, index) => (sample.snapshot ? [index] : [])),
    warmup: warmupIterations,
    peakBytes: peak?.isHigh ? peak.residentBytes : undefined,
  };
  if (memory.filter((sample) => sample.nativeBytes !== undefined).length > 1) {
    data.nativeBytes = memory.map(({ nativeBytes }) => (nativeBytes === undefined ? null : Math.max(0, nativeBytes)));
  }
  const range = `${formatBytes(memory[0].bytes)} → ${formatBytes(memory[memory.length - 1].bytes)}`;
  return html`<section class="card" data-widget="chart">
    <header>
      <h3>Memory <span class="muted">after garbage collection</span></h3>
      <div class="controls">
        <output>${range}</output>
        ${peak && html`<span class="key">${peak.isHigh && html`<i class="peak"></i>`}peak: ${formatBytes(peak.residentBytes)} resident, ${formatBytes(peak.heapBytes)} heap</span>`}
        ${data.nativeBytes && html`<span class="key"><i class="heap"></i>heap</span><span class="key"><i class="native"></i>native (right axis)</span>`}
        ${warmupIterations > memory[0].iteration && html`<span class="key"><i class="warmup"></i>warm-up</span>`}
        ${data.snapshots.length > 0 && html`<span class="key"><i class="snapshot"></i>snapshot</span>`}
      </div>
    </header>
    <div class="chart" tabindex="0" role="img" aria-label="Memory against ${data.unit}s, ${range}. The arrow keys step through it."></div>
    ${dataElement(data)}
  </section>`;
}

export function classTable({ classes, bytes }: HeapOverview, leaking: string[], maxBytes: number): Markup {
  const rows: ClassRow[] = [];
  let room = maxBytes;
  for (const { name, location, count, selfBytes, retainedBytes, internal } of classes) {
    const place = location ? formatLocation({ ...location, column: 0 }).slice(-MAX_NAME_LENGTH) : '';
    const row: ClassRow = [label(name), label(place), count, selfBytes, retainedBytes, internal ? 1 : 0];
    room -= Buffer.byteLength(JSON.stringify(row).replaceAll('<', '\\u003c'));
    if (room < 0) break;
    rows.push(row);
  }
  const data: ClassData = { rows, heapBytes: bytes, leaking: leaking.map(label) };
  const amount = formatAmount(classes.length, 'class', 'classes');
  return html`<section class="card" data-widget="classes">
    <header>
      <h3>Classes <span class="muted">${rows.length < classes.length ? `the largest ${formatCount(rows.length)} of ${amount}` : amount}</span></h3>
      <div class="controls">
        <label><input type="checkbox"> V8 internals</label>
        <input type="search" placeholder="Search by name or file" aria-label="Search classes">
      </div>
    </header>
    <div class="scroll"><table><thead></thead><tbody></tbody></table></div>
    <footer><output></output><button type="button">Show more</button></footer>
    ${dataElement(data)}
  </section>`;
}

function toTile({ className, reference, count, retainedBytes, children }: HeapTree, leaking: string[]): Tile {
  const name = label(count > 1 ? `${shorten(className, 60)} × ${formatCount(count)}` : className);
  return {
    name: reference ? `${label(reference)} → ${name}` : name,
    bytes: retainedBytes,
    leaking: leaking.includes(className) || undefined,
    children: children?.length
      ? children.toSorted((a, b) => b.retainedBytes - a.retainedBytes).map((child) => toTile(child, leaking))
      : undefined,
  };
}

export function treemap({ tree }: HeapOverview, leaking: string[]): Markup {
  return html`<section class="card" data-widget="treemap">
    <header>
      <h3>Retained size <span class="muted">what would be freed with each object</span></h3>
      <nav aria-label="Zoom"></nav>
    </header>
    <div class="treemap" tabindex="-1"></div>
    <footer><output></output><span>Click or Enter zooms in, Escape out.</span></footer>
    ${dataElement({ ...toTile(tree, leaking), name: 'heap' })}
  </section>`;
}
