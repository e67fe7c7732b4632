import { once } from 'node:events';
import type { AddressInfo } from 'node:net';

export interface SocketSink {
  url: string;
  close(): void;
}

/** A server that accepts a sealed page's WebSockets and says nothing. A socket that the page leaks then stays open. */
export async function openSocketSink(): Promise<SocketSink> {
  const { WebSocketServer } = await import('ws');
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  server.on('connection', (socket) => socket.on('error', () => {}));
  await once(server, 'listening');
  return {
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close() {
      for (const socket of server.clients) socket.terminate();
      server.close();
    },
  };
}
