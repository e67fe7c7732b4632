// A new TLS connection for each message.
import { once } from 'node:events';
import tls from 'node:tls';
import selfsigned from 'selfsigned';

const { cert, private: key } = selfsigned.generate([{ name: 'commonName', value: 'localhost' }], {
  keySize: 2048,
  algorithm: 'sha256',
  extensions: [{ name: 'basicConstraints', cA: true }],
});

export default {
  async setup() {
    const server = tls.createServer({ cert, key }, (socket) => socket.pipe(socket)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    return server;
  },
  async run(server, i) {
    const socket = tls.connect({ host: '127.0.0.1', port: server.address().port, servername: 'localhost', ca: cert });
    await once(socket.setNoDelay().end(`message ${i}`).resume(), 'close');
  },
  teardown: (server) => once(server.close(), 'close'),
};
