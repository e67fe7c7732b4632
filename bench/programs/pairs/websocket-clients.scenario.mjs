// Connections that are never closed. Expect: socket
import { once } from 'node:events';
import { WebSocket, WebSocketServer } from 'ws';

const leaky = process.env.VARIANT !== 'fixed';

export default {
  async setup() {
    const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
    await once(server, 'listening');
    return server;
  },
  async run(server) {
    const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
    await once(client, 'open');
    if (leaky) return;
    client.close();
    await once(client, 'close');
  },
  teardown: (server) => server.close(),
};
