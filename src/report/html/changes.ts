import { formatBytes, formatCount } from '../../portable/quantities.js';
import type { ClassChange } from '../../result/result.js';
import { largestChanges, signed } from '../changes-text.js';
import { shorten } from '../printable.js';
import { formatLocation } from '../wording.js';
import { html, type Markup } from './template.js';

export function changesTable(changes: ClassChange[] = []): Markup | undefined {
  const largest = largestChanges(changes);
  if (largest.length === 0) return undefined;
  const rows = largest.map(
    ({ name, location, count, selfBytes }) => html`<tr>
      <td><code>${shorten(name, 100)}</code> <span class="muted">${location && formatLocation(location)}</span></td>
      <td>${signed(count, formatCount)}</td>
      <td>${signed(selfBytes, formatBytes)}</td>
    </tr>`,
  );
  return html`<section class="card">
    <header><h3>Changes <span class="muted">from the first snapshot to the last</span></h3></header>
    <table><thead><tr><th>Class</th><th>Count</th><th>Self</th></tr></thead><tbody>${rows}</tbody></table>
  </section>`;
}
