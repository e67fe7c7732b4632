// Streams with native zlib state.
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';

export default (_, i) =>
  pipeline(Readable.from([`row ${i}`]), createGzip(), new Writable({ write: (_chunk, _encoding, done) => done() }));
