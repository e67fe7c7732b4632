import type { Frame, SourceLocation } from '../../portable/frame.js';
import { formatBytes } from '../../portable/quantities.js';
import { type ReadSource, sourceExcerpt } from '../code-frame.js';
import { formatLocation } from '../wording.js';
import { type Content, html, type Markup } from './template.js';

const LINES_AROUND = 4;
const KEYWORDS =
  'async|await|break|case|catch|class|const|continue|default|else|export|extends|false|finally|for|from|function|if|' +
  'import|let|new|null|of|return|static|switch|this|throw|true|try|undefined|using|var|while|yield';
/** Highlighting works line by line with a pattern, because an excerpt can start anywhere and so cannot be parsed. */
const TOKEN = new RegExp(
  `(?<comment>//.*|/\\*.*?(?:\\*/|$)|^\\s*\\*.*)|(?<string>(?<quote>['"\`])(?:\\\\.|(?!\\k<quote>)[^\\\\])*\\k<quote>)|(?<![.\\w$])(?<keyword>${KEYWORDS})\\b`,
  'g',
);

function highlight(line: string): Content {
  const parts: Content[] = [];
  let end = 0;
  for (const { 0: token, index, groups = {} } of line.matchAll(TOKEN)) {
    const kind = ['comment', 'string', 'keyword'].find((group) => groups[group] !== undefined);
    parts.push(line.slice(end, index), html`<span class="${kind}">${token}</span>`);
    end = index + token.length;
  }
  return [parts, line.slice(end)];
}

/** Renders the code around a location, or nothing when its file is not available. */
export function sourceView(location: SourceLocation, readSource: ReadSource | undefined): Markup | undefined {
  const excerpt = readSource ? sourceExcerpt(location, readSource, LINES_AROUND) : [];
  if (excerpt.length === 0) return undefined;
  const lines = excerpt.map(
    ({ number, text, offset }) =>
      html`<span class="line${offset !== undefined && ' here'}" data-line="${number}">${highlight(text)}</span>`,
  );
  return html`<figure class="source">
    <figcaption>${formatLocation(location)}</figcaption>
    <pre tabindex="0"><code>${lines}</code></pre>
  </figure>`;
}

export function stackView(stack: (Frame & { bytes?: number })[]): Markup {
  return html`<ol class="stack">${stack.map((frame) => html`<li><b>${frame.name || '(anonymous)'}</b> <span class="muted">${formatLocation(frame)}</span>${frame.bytes !== undefined && ` ${formatBytes(frame.bytes)}`}</li>`)}</ol>`;
}
