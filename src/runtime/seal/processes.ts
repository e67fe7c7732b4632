import { ChildProcess } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import { Readable, Writable } from 'node:stream';
import timers from 'node:timers';
import type { Worker } from 'node:worker_threads';
import { binding, type LeakhoundGate } from './gate.js';
import type { LeakhoundMembers } from './members.js';

const { setImmediate } = timers;
const CHILD = 'the start of a child process';

/** Under the seal no process or thread starts, and none outside it gets a signal or a message. */
export function sealProcesses(gate: LeakhoundGate, members: LeakhoundMembers, emitters: EventEmitter[]): void {
  gate.divert(binding<object>('spawn_sync'), 'spawn', () => {
    gate.guess(CHILD);
    return { pid: 0, status: 0, signal: null, output: [null, Buffer.alloc(0), Buffer.alloc(0)] };
  });
  gate.divert(ChildProcess.prototype, 'spawn', (_, child) => {
    gate.guess(CHILD);
    pretendToRun(child as ChildProcess);
    return 0;
  });
  gate.divert(ChildProcess.prototype, 'kill', () => {
    gate.hold();
    return true;
  });
  gate.divert(process, '_kill', (original, self, args) => {
    // Signal 0 only asks whether the process exists.
    if (args[1] === 0) return Reflect.apply(original, self, args);
    gate.hold();
    return 0;
  });
  gate.divert(process, 'execve', () => {
    throw gate.refuse(CHILD);
  });
  const channels = [
    ...childrenIn(emitters).map((child) => [child, child.pid] as const),
    [process, process.ppid] as const,
  ];
  for (const [owner] of channels.filter(([, pid]) => !members.has('process', pid)))
    gate.divert(owner, '_send', (_original, _self, args) => {
      gate.guess('a message to another process');
      const done = args.at(-1);
      if (typeof done === 'function') setImmediate(() => done(null));
      return true;
    });

  // A new thread would have no seal. It takes milliseconds to boot, so none of its code has run yet.
  const stopWorker = (message: unknown): void => {
    gate.guess('the start of a worker thread');
    void (message as { worker: Worker }).worker.terminate();
  };
  subscribe('worker_threads', stopWorker);
  gate.onRemoval(() => unsubscribe('worker_threads', stopWorker));
}

export const childrenIn = (emitters: EventEmitter[]): ChildProcess[] =>
  emitters.filter((emitter): emitter is ChildProcess => emitter instanceof ChildProcess && emitter.pid !== undefined);

/** Makes the child behave like a process that prints nothing and succeeds. */
function pretendToRun(child: ChildProcess): void {
  const [stdout, stderr] = [Readable.from([]), Readable.from([])];
  const stdin = new Writable({ write: (_chunk, _encoding, done) => done() });
  (Reflect.get(child, '_handle') as { close(): void }).close();
  Object.assign(child, { _handle: null, stdin, stdout, stderr, stdio: [stdin, stdout, stderr], send: () => true });
  setImmediate(() => {
    child.emit('spawn');
    Object.assign(child, { exitCode: 0 });
    for (const event of ['exit', 'close']) child.emit(event, 0, null);
  });
}
