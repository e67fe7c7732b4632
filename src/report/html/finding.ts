import type { Frame } from '../../portable/frame.js';
import { formatBytes, formatCount } from '../../portable/quantities.js';
import type { Leak, Result } from '../../result/result.js';
import type { ReadSource } from '../code-frame.js';
import { leakLocation } from '../leak-location.js';
import { printableLines } from '../printable.js';
import { childrenText, KIND_PHRASES, leakName, packageText, removalAdvice, triggerLines } from '../wording.js';
import { cycleDiagram, holderDiagram } from './diagram.js';
import { figures } from './page.js';
import { sourceView, stackView } from './source.js';
import { html, type Markup } from './template.js';

function leakFigures(
  { perIteration, perSecond, count, bytes, kind }: Leak,
  { unit = 'iteration' }: { unit?: string },
): Markup {
  const noun = kind === 'resource' ? 'open' : 'objects';
  return figures([
    perIteration && perIteration.count > 0 && [formatCount(perIteration.count), `per ${unit}`],
    perIteration && perIteration.bytes > 0 && [formatBytes(perIteration.bytes), `per ${unit}`],
    !!perIteration?.nativeBytes && [formatBytes(perIteration.nativeBytes), `native, per ${unit}`],
    perSecond && perSecond.count > 0 && [formatCount(perSecond.count), 'per second'],
    perSecond && perSecond.bytes > 0 && [formatBytes(perSecond.bytes * 3600), 'per hour'],
    count > 0 && [formatCount(count), count === 1 && noun === 'objects' ? 'object' : noun],
    bytes > 0 && [formatBytes(bytes), 'in all'],
  ]);
}

function stackSection(heading: string, stack: Frame[] = [], readSource?: ReadSource): Markup | undefined {
  if (stack.length === 0) return undefined;
  const source = sourceView(stack[0], readSource);
  return html`<section><h4>${heading}</h4>${source}${(!source || stack.length > 1) && stackView(stack)}</section>`;
}

/** Shows where the object was added and created or, if that is unknown, the code nearest to the marked reference. */
function origin(leak: Leak, result: Result, readSource: ReadSource | undefined): Markup | undefined {
  const added = stackSection('Added at', leak.addedAt, readSource);
  // Source code is shown only for the line to change.
  const made = stackSection(
    leak.kind === 'resource' ? 'Opened at' : 'Created at',
    leak.createdAt,
    added ? undefined : readSource,
  );
  const allocated = leak.allocatedAt?.length
    ? html`<section><h4>Allocated in</h4>${stackView(leak.allocatedAt)}</section>`
    : undefined;
  const inLibrary = leak.libraryLine && stackSection(`In ${packageText(leak.libraryLine.package)}`, [leak.libraryLine]);
  if (added || made || allocated) return html`${inLibrary}${added}${made}${allocated}`;
  const nearest = leakLocation(leak, { ...result, name: '' });
  const source = nearest && sourceView(nearest, readSource);
  return source && html`<section><h4>Source on the path</h4>${source}</section>`;
}

/** Renders one leak with its figures, holders and origin. `number` is absent for an ignored leak. */
export function findingCard(leak: Leak, result: Result, readSource: ReadSource | undefined, number?: number): Markup {
  const holders = leak.holders.map(
    (holder, index) =>
      html`<section><h4>${index === 0 ? 'Held by' : 'And by'}</h4>${holderDiagram(holder, removalAdvice(holder, leak))}</section>`,
  );
  const cycle = leak.cycle?.length
    ? html`<section><h4>Cycle</h4>${cycleDiagram(leak.cycle, 'leaked')}</section>`
    : undefined;
  return html`<article class="card finding">
    <header>
      <h3>${number && html`<span class="number">${number}</span>`}<code>${leakName(leak)}</code> <span class="pill">${KIND_PHRASES[leak.kind]}</span>${leak.thread && html` <span class="muted">in <code>${leak.thread}</code></span>`}</h3>
      ${leakFigures(leak, result)}
    </header>
    ${triggerLines(leak).map((line) => html`<p class="hint">${line}</p>`)}
    ${leak.trigger?.reproduce && html`<p class="tried"><code>${leak.trigger.reproduce}</code></p>`}
    ${leak.hint && printableLines(leak.hint).map((line) => html`<p class="hint">${line}</p>`)}
    ${leak.tried && html`<p class="tried muted">${leak.tried}</p>`}
    ${leak.proof && html`<p class="tried muted">${leak.proof}</p>`}
    <div class="columns">
      ${(holders.length > 0 || cycle) && html`<div class="holders">${holders}${cycle}</div>`}
      <div class="origin">${origin(leak, result, readSource)}</div>
    </div>
    <footer>
      <span>${Boolean(leak.children?.length) && html`Owns <code>${childrenText(leak)}</code>`}</span>
      <span>Fingerprint <code>${leak.fingerprint}</code></span>
    </footer>
  </article>`;
}
