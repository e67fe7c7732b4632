import { escapeMarkup } from '../markup.js';
import { printable, shorten } from '../printable.js';

/** HTML that is known to be safe. Everything else that goes into a page is escaped. */
export class Markup {
  constructor(readonly source: string) {}
}

/** `false` and `undefined` render as nothing, which allows `condition && content`. */
export type Content = Markup | string | number | false | undefined | readonly Content[];

/** A name from the heap can be megabytes long. */
const MAX_TEXT_LENGTH = 2000;

function render(content: Content): string {
  if (content === false || content === undefined) return '';
  if (content instanceof Markup) return content.source;
  if (typeof content === 'object') return content.map(render).join('');
  return escapeMarkup(printable(shorten(String(content), MAX_TEXT_LENGTH)));
}

/** Escapes what is interpolated, and drops the template's own line breaks with their indentation. */
export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, index) => part.replace(/\n\s*/g, '') + render(contents[index])).join(''));
}

/** Embeds data for the page's script, in an element that nothing in the data can close. */
export function dataElement(data: unknown): Markup {
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  return html`<script type="application/json">${new Markup(json)}</script>`;
}

export const NEW_LINE = new Markup('\n');
