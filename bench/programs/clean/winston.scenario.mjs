// A child logger for each request, with JSON lines going to a stream.
import { Writable } from 'node:stream';
import winston from 'winston';

const stream = new Writable({ write: (_chunk, _encoding, done) => done() });
const log = winston.createLogger({
  format: winston.format.combine(winston.format.timestamp(), winston.format.json()),
  transports: [new winston.transports.Stream({ stream })],
});

export default (_, i) => void log.child({ request: i }).info('handled', { ms: i % 50 });
