import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { build } from 'esbuild';
import { afterAll } from 'vitest';
import { root, tempProject } from '../support/cli.js';

const source = path.join(import.meta.dirname, 'projects/shop');

/** As real routers do, it keeps a scroll position for each entry of the history. */
const ROUTER = `const positions = {};
export function navigate(address) {
  const key = Math.random().toString(36).slice(2);
  positions[key] = scrollY;
  history.pushState({ key }, '', address);
}`;

/** Serves the app, minified and with a source map, until the file's tests end. `links` go into its menu. */
export async function serveShop(links = '<a href="/orders">Orders</a> <a href="/search">Search</a>') {
  const folder = shopProject({}, afterAll);
  const { outputFiles } = await build({
    entryPoints: [path.join(folder, 'main.js')],
    outfile: path.join(folder, 'app.js'),
    write: false,
    bundle: true,
    minify: true,
    sourcemap: true,
  });
  const page = `<!doctype html><link rel="icon" href="data:,"><nav>${links}</nav><main></main><script src="/app.js"></script>`;
  const requests: { method?: string; url?: string; cookie?: string }[] = [];
  const server = http.createServer(({ method, url, headers: { cookie } }, response) => {
    requests.push({ method, url, cookie });
    const file = outputFiles.find((each) => url === `/${path.basename(each.path)}`);
    if (file) response.setHeader('content-type', 'text/javascript').end(file.contents);
    else response.writeHead(url === '/missing' ? 404 : 200, { 'content-type': 'text/html' }).end(page);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, requests };
}

/** A project with the app's source and with Playwright, beside these files. */
export function shopProject(files = {}, onFinished = undefined) {
  const folder = tempProject({ 'node_modules/router/index.js': ROUTER, ...files }, onFinished);
  fs.cpSync(source, folder, { recursive: true });
  fs.symlinkSync(
    path.join(root, 'node_modules/@playwright'),
    path.join(folder, 'node_modules/@playwright'),
    'junction',
  );
  return folder;
}

/** Follows a link and goes back, inside the page, which takes a tenth of the time of a real click. */
export const visit = (route: string) => `page.evaluate(() => new Promise((back) => {
  document.querySelector('[href="${route}"]').click();
  addEventListener('popstate', () => back(), { once: true });
  requestAnimationFrame(() => history.back());
}))`;

export const scenario = (url: string, run: string, more = '') =>
  `export default { browser: { url: '${url}' }, async run(page, i) { ${run} }, ${more} };`;
