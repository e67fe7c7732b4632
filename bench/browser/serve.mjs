import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { build } from 'esbuild';

const PAGE = `<!doctype html><link rel="icon" href="data:,"><button id="open">Open</button><button id="close">Close</button>
<div id="app"></div><script src="/assets/main.js"></script>`;

/** Serves one of apps/, minified and with a source map. With `development`, as React and Vue run while they are written. */
export async function serve(app, { fixed = false, development = false } = {}) {
  const root = import.meta.dirname;
  const { outputFiles } = await build({
    entryPoints: [
      path.join(
        root,
        'apps',
        fs.readdirSync(path.join(root, 'apps')).find((file) => path.parse(file).name === app),
      ),
    ],
    outfile: path.join(root, 'assets/main.js'),
    write: false,
    bundle: true,
    minify: !development,
    sourcemap: true,
    jsx: 'automatic',
    logLevel: 'error',
    define: { FIXED: String(fixed), 'process.env.NODE_ENV': development ? '"development"' : '"production"' },
  });
  const server = http.createServer(({ url }, response) => {
    const asset = outputFiles.find((file) => url === `/assets/${path.basename(file.path)}`);
    const rows = Array.from({ length: 20 }, (_, id) => ({ id, name: `${url} row ${id}` }));
    if (asset) response.setHeader('content-type', 'text/javascript').end(asset.contents);
    else if (url.startsWith('/api/')) response.setHeader('content-type', 'application/json').end(JSON.stringify(rows));
    else response.setHeader('content-type', 'text/html').end(PAGE);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}/`, close: () => server.close().closeAllConnections() };
}
