import type { SourceLocation } from '../../portable/frame.js';
import type { Holder, Step } from '../../result/result.js';
import { leadsToInstance, stepText, toRows } from '../path-rows.js';
import { shorten } from '../printable.js';
import { formatLocation } from '../wording.js';
import { html, type Markup } from './template.js';

/** An object, and the reference that leads to it. The first link of a path has no reference. */
interface Link {
  reference?: string;
  captured?: boolean;
  remove?: boolean;
  title: string;
  detail?: string;
  location?: SourceLocation;
}

const MAX_NAME_LENGTH = 160;
const name = (text: string) => shorten(text, MAX_NAME_LENGTH);

function toLinks(steps: Step[]): Link[] {
  const links: Link[] = [];
  for (const row of toRows(steps, leadsToInstance)) {
    const { kind, className, location, remove } = row;
    const text = stepText(row);
    const last = links.at(-1);
    if (kind === 'start' || !last) {
      links.push({
        title: text,
        detail: className && text.includes(className) ? undefined : className,
        location,
        remove,
      });
    } else if (kind !== 'closure') {
      links.push({ reference: text, captured: kind === 'variable', title: className ?? '', location, remove });
    } else if (last.reference !== undefined && !last.location && /^(Function)?$/.test(last.title)) {
      // A closure step names the function that the previous reference led to.
      Object.assign(last, { title: text, location, remove: last.remove || remove });
    } else {
      links.push({ reference: '', title: text, location, remove });
    }
  }
  return links;
}

function box({ title, detail, location }: Link, role: string): Markup {
  return html`<div class="box ${role}">
    <b>${name(title) || '…'}</b>${detail && html` <span class="muted">${name(detail)}</span>`}
    ${location && html`<small>${name(formatLocation(location))}</small>`}
  </div>`;
}

function arrow({ reference = '', captured, remove }: Link, advice?: string): Markup {
  return html`<div class="arrow${remove && advice ? ' remove' : ''}">
    ${captured && html`<span class="muted">captures</span>`}
    ${reference && html`<code>${name(reference)}</code>`}
    ${remove && advice && html`<strong class="advice">${advice}</strong>`}
  </div>`;
}

/** Draws a path from its start down to the objects. `advice`, if given, labels the reference to remove. */
export function holderDiagram(holder: Holder, advice?: string): Markup {
  const links = holder.steps.length > 0 ? toLinks(holder.steps) : [{ title: holder.text }];
  const items = links.map((link, index) => {
    const role = index === links.length - 1 ? (advice ? 'leaked' : 'target') : index === 0 ? 'start' : '';
    if (index > 0) return html`<li>${arrow(link, advice)}${box(link, role)}</li>`;
    const marked = link.remove && advice;
    return html`<li class="first${marked ? ' remove' : ''}">${box(link, role)}${marked && html`<strong class="advice">${advice}</strong>`}</li>`;
  });
  return html`<ol class="path" aria-label="${holder.text}">${items}</ol>`;
}

/** Draws a cycle, whose last reference runs back up the side to the first object. */
export function cycleDiagram(cycle: Step[], role: 'leaked' | 'target'): Markup {
  const [first, ...rest] = toLinks(cycle);
  const back = rest.pop();
  return html`<ol class="path loop">
    <li class="first">${box(first, role)}</li>
    ${rest.map((link) => html`<li>${arrow(link)}${box(link, '')}</li>`)}
    ${back && html`<li class="back">${arrow(back)}<span class="hidden">back to ${name(first.title)}</span></li>`}
  </ol>`;
}
