import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../runtime/own-files.js';
import { type Content, html, Markup } from './template.js';

/** Reads an asset that the build bundled from client/ and styles/. */
const asset = (name: string) => fs.readFileSync(path.join(packageRoot, 'dist/html', name), 'utf8');

/** Renders a self-contained page, whose content security policy lets it run its own script and load nothing. */
export function page(title: string, version: string, body: Content): string {
  const script = asset('page.js');
  const hash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; script-src 'sha256-${hash}'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'`;
  const document = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="${policy}">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>${title} · leakhound</title>
        <link rel="icon" href="data:,">
        <style>${new Markup(asset('page.css'))}</style>
      </head>
      <body>
        <header class="top">
          <span class="brand">leakhound <span class="muted">${version}</span></span>
          <button type="button" id="theme" hidden></button>
        </header>
        <main>${body}</main>
        <noscript><p class="callout">The chart, the class table and the treemap need JavaScript.</p></noscript>
        <script>${new Markup(script)}</script>
      </body>
    </html>`;
  return `${document.source}\n`;
}

export function figures(items: (readonly [value: string, label: string] | false | undefined)[]): Markup {
  return html`<dl class="figures">${items.map((item) => item && html`<div><dt>${item[1]}</dt><dd>${item[0]}</dd></div>`)}</dl>`;
}
