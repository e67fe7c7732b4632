// The process in which a scenario runs. It does what its parent asks, one call at a time.
import fs from 'node:fs';
import net from 'node:net';
import { answer, type Request } from '../../portable/channel.js';
import { errorMessage } from '../../portable/errors.js';
import { now } from '../../runtime/event-loop.js';
import { prepareCompiler } from '../../runtime/memory/compiler.js';
import { ownDescriptors } from '../../runtime/seal/own-outlets.js';
import { writeInStep } from '../../runtime/transport/blocking-output.js';
import { decoder, encode } from '../../runtime/transport/framing.js';
import {
  ITERATION_FD,
  type Method,
  REPLIES_FD,
  REQUESTS_FD,
  type ScenarioCalls,
  type ScenarioReply,
} from '../../subjects/scenario/protocol.js';
import { CALLS } from '../local/rehearse.js';
import { describeThrown } from './describe-thrown.js';
import { LeakhoundHost } from './host.js';

prepareCompiler();
for (const stream of [process.stdout, process.stderr]) writeInStep(stream);
for (const descriptor of [REQUESTS_FD, REPLIES_FD, ITERATION_FD]) ownDescriptors.add(descriptor);

const { writeFileSync } = fs;
const { reallyExit } = process as unknown as { reallyExit(code: number): never };
let busy: Method = 'load';

function send(reply: ScenarioReply): void {
  try {
    writeFileSync(REPLIES_FD, encode(reply));
  } catch {
    reallyExit(1); // The parent has gone.
  }
}

// Warm up Node's argument checks, or their feedback tables would be allocated in a round and look like growth.
for (let call = 0; call < CALLS.small; call++) writeFileSync(REPLIES_FD, new Uint8Array());

function where(method: Method): string {
  if (/^(load|launch)/.test(method)) return 'while loading';
  if (method === 'setup' || method === 'teardown') return `in ${method}`;
  if (method === 'leftovers') return 'after teardown';
  return method === 'advance' ? `in iteration ${host.iteration}` : `after iteration ${(host.iteration ?? 1) - 1}`;
}

async function serve(request: Request<ScenarioCalls>): Promise<void> {
  if (request.method !== 'stop') busy = request.method;
  const describe = (error: unknown): string =>
    (error as Error | undefined)?.name === 'InputError'
      ? errorMessage(error)
      : `The scenario threw ${where(request.method)}:\n${describeThrown(error)}`;
  const start = now();
  const reply = await answer(request, [host.page, host, host.subject], describe);
  send({ ...reply, ms: now() - start });
}

// `onread` goes around the stream, which relies on a `process.nextTick` that fake timers replace.
const read = decoder<Request<ScenarioCalls>>((request) => void serve(request));
const onread: net.OnReadOpts = {
  buffer: Buffer.alloc(4096),
  callback(length, buffer) {
    read(buffer.subarray(0, length));
    return true;
  },
};
const options: net.SocketConstructorOpts & net.ConnectOpts = {
  fd: REQUESTS_FD,
  readable: true,
  writable: false,
  onread,
};
new net.Socket(options).on('close', () => reallyExit(1)).resume();

const host = new LeakhoundHost();

process.on('uncaughtException', (error, origin) => {
  // A scenario with a handler of its own has chosen to go on.
  if (process.listenerCount('uncaughtException') > 1) return;
  const what = origin === 'unhandledRejection' ? 'A promise was rejected with no handler' : 'An error went uncaught';
  send({ failure: `${what} ${where(busy)}:\n${describeThrown(error)}` });
});
process.on('exit', (code) => {
  const calls = describeThrown(new Error()).split('\n').slice(1);
  send({ failure: [`The scenario called process.exit(${code}) ${where(busy)}.`, ...calls].join('\n') });
});
