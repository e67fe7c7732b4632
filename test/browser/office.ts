import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';

const FRAME =
  '<!doctype html><link rel="icon" href="data:,"><iframe name="answers"></iframe><script src="/effects.js"></script>';

/** Serves the app in projects/office until the test ends. `heard` has each request's path and each socket's message. */
export async function serveOffice() {
  const heard: string[] = [];
  const order = () =>
    JSON.stringify({ id: crypto.randomUUID(), lines: Array.from({ length: 30 }, (_, at) => ({ at })) });
  const server = http.createServer((request, response) => {
    const { pathname } = new URL(request.url, 'http://office');
    const send = (type: string, body: string | Buffer) => response.setHeader('content-type', type).end(body);
    heard.push(pathname);
    if (pathname.endsWith('.js'))
      send('text/javascript', fs.readFileSync(path.join(import.meta.dirname, 'projects/office', pathname)));
    else if (pathname.startsWith('/orders/')) send('application/json', order());
    else if (pathname === '/expired') send('application/json', '{"all":true}');
    else if (pathname === '/frame') send('text/html', FRAME);
    else if (pathname === '/') send('text/html', `${FRAME}<script type="module" src="/main.js"></script>`);
    else response.writeHead(204).end();
  });
  const sockets = new WebSocketServer({ server }).on('connection', (socket, { url }) => {
    heard.push(url);
    socket.on('error', () => {});
    socket.on('message', (data) => (url === '/orders' ? socket.send(order()) : heard.push(String(data))));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets.clients) socket.terminate();
    server.close().closeAllConnections();
  });
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, heard };
}

/** Returns the texts that contain a time which has not yet come. */
export const fromTheFuture = (texts: string[]) => texts.filter((text) => Number(/\d{13}/.exec(text)?.[0]) > Date.now());

/** Returns the ways out that were used, such as `page/fetch` for `/told/page/fetch/…`. */
export const waysIn = (texts: string[]) => new Set(texts.flatMap((text) => /(?<=told\/)\w+\/\w+/.exec(text) ?? []));
