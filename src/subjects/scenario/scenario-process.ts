import { type ChildProcess, spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { AGENT_CALLS, type Subject } from '../../measure/subject.js';
import { forward, LeakhoundCaller } from '../../portable/channel.js';
import { InputError } from '../../portable/errors.js';
import { formatDuration } from '../../portable/quantities.js';
import type { Reaper } from '../../reaper/reaper.js';
import { writeError } from '../../runtime/capture.js';
import { builtFile } from '../../runtime/own-files.js';
import { decoder, encode } from '../../runtime/transport/framing.js';
import { THREAD_CALLS, type Threads } from '../threads/worker-sessions.js';
import { REPLIES_FD, REQUESTS_FD, type ScenarioCalls, type ScenarioReply } from './protocol.js';

export interface Supervision {
  /** How long one hook or iteration may take. */
  timeoutMs: number;
  onOutput(chunk: Buffer): void;
}

const WATCH_EVERY_MS = 100;
/** Time limits for leakhound's own calls. A snapshot can take minutes, however short an iteration's limit is. */
const OWN_WORK_MS = { capture: 600_000, other: 20_000 };
const STDERR_TAIL = 8000;

/** A scenario in a child process. Each way in which it can fail becomes an InputError that names the cause. */
export class ScenarioProcess {
  /** Whether the process can still be asked for its teardown. */
  alive = true;
  readonly #child: ChildProcess;
  readonly #kill: () => void;
  readonly #closed: Promise<unknown>;
  readonly #counter: number;
  readonly #caller = new LeakhoundCaller<ScenarioCalls>(
    (request) => (this.#child.stdio[REQUESTS_FD] as Writable).write(encode(request)),
    failed,
  );
  readonly #watchdog: NodeJS.Timeout;
  #busyMs = 0;
  /** A failure that came while no call was waiting, or the one that ended the process. */
  #failure: InputError | undefined;
  #stderr = '';
  #stalled = { on: '', ms: 0 };
  #supervision: Supervision | undefined;
  readonly #earlyOutput: Buffer[] = [];

  /** `folder` is private to this scan. */
  constructor(
    readonly folder: string,
    reaper: Reaper,
  ) {
    try {
      this.#counter = fs.openSync(path.join(folder, 'iteration'), 'w+', 0o600);
      fs.writeSync(this.#counter, new Float64Array(1));
    } catch (cause) {
      throw writeError(folder, cause);
    }
    const child = spawn(process.execPath, [builtFile('src/agents/scenario/child.js')], {
      // With its own process group, the child does not get Ctrl+C, and one signal ends all that it has started.
      detached: process.platform !== 'win32',
      stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe', this.#counter],
    });
    this.#child = child;
    this.#kill = reaper.addProcess(child);
    child.stdout?.on('data', (chunk: Buffer) => this.#output(chunk));
    child.stderr?.on('data', (chunk: Buffer) => {
      this.#stderr = (this.#stderr + chunk).slice(-STDERR_TAIL);
      this.#output(chunk);
    });
    child.stdio[REQUESTS_FD]?.on('error', () => {});
    (child.stdio[REPLIES_FD] as Readable)
      .on('error', () => {})
      .on(
        'data',
        decoder<ScenarioReply>((reply) => this.#receive(reply)),
      );
    child.on('error', (error) => this.#die(`Cannot start Node for the scenario: ${error.message}`));
    child.on('exit', () => {
      this.#kill();
      // Output may still be in the pipes, but a process that left the group could keep them open for ever.
      const giveUp = setTimeout(() => child.stdio.map((stream) => stream?.destroy()), 1000);
      child.once('close', () => clearTimeout(giveUp));
    });
    this.#closed = new Promise((resolve) => child.once('close', resolve));
    child.on('close', (code, signal) => this.#die(this.#describeEnd(code, signal)));
    this.#watchdog = setInterval(() => this.#watch(), WATCH_EVERY_MS);
  }

  /** Applies the settings, which may come after the start. Until then there is no time limit, and output is kept. */
  supervise(supervision: Supervision): void {
    this.#supervision = supervision;
    for (const chunk of this.#earlyOutput.splice(0)) supervision.onOutput(chunk);
  }

  readonly call: LeakhoundCaller<ScenarioCalls>['call'] = (method, ...args) => {
    const failure = this.#failure;
    if (this.alive && method !== 'stop') this.#failure = undefined;
    return failure ? Promise.reject(failure) : this.#caller.call(method, ...args);
  };

  readonly threads = forward<Threads>(THREAD_CALLS, this.call);

  readonly subject: Subject = {
    ...forward<Omit<Subject, 'abandon' | 'clock' | 'beforeExperiments'>>(
      [...AGENT_CALLS, 'advance', 'beginMeasuring'],
      this.call,
    ),
    abandon: () => this.#caller.rejectAll(failed('An experiment did not end.')),
    clock: () => this.#busyMs,
  };

  /** Kills the process and all that it started. */
  async close(): Promise<void> {
    this.#die('The scenario was stopped.');
    await this.#closed;
    fs.closeSync(this.#counter);
  }

  #output(chunk: Buffer): void {
    if (this.#supervision) this.#supervision.onOutput(chunk);
    else this.#earlyOutput.push(chunk);
  }

  #receive(reply: ScenarioReply): void {
    const { pending } = this.#caller;
    if ('id' in reply) {
      // The time that a worker thread takes is not the main thread's.
      if ('value' in reply && pending.get(reply.id)?.method !== 'postToThread') this.#busyMs += reply.ms;
      this.#caller.receive(reply);
    } else if (pending.size > 0) this.#caller.rejectAll(failed(reply.failure));
    else this.#failure ??= failed(reply.failure);
  }

  #die(cause: string): void {
    if (!this.alive) return;
    this.alive = false;
    clearInterval(this.#watchdog);
    this.#kill();
    this.#failure ??= failed(cause);
    this.#caller.rejectAll(this.#failure);
  }

  /** Detects a hang. It counts timer ticks, not elapsed time, so the child is not blamed when this process was busy. */
  #watch(): void {
    const [id, call] = [...this.#caller.pending][0] ?? [];
    const on = `${id} ${this.#iteration()}`;
    this.#stalled = { on, ms: on === this.#stalled.on ? this.#stalled.ms + WATCH_EVERY_MS : 0 };
    if (!call || !this.#supervision) return;
    const { timeoutMs } = this.#supervision;
    const theirs = ['setup', 'advance', 'teardown'].includes(call.method);
    const ownMs = ['capture', 'leftovers', 'post', 'postToThread'].includes(call.method)
      ? OWN_WORK_MS.capture
      : OWN_WORK_MS.other;
    // Loading includes the start of Node and of the TypeScript compiler.
    const limitMs = theirs ? timeoutMs : Math.max(timeoutMs, call.method === 'load' ? 5000 : ownMs);
    if (this.#stalled.ms < limitMs) return;
    this.#die(
      `The scenario hung ${this.#where()}: it timed out after ${formatDuration(limitMs)}, in an endless loop or on a promise that never settles. If it is just slow, raise --timeout.`,
    );
  }

  #iteration(): number {
    const counter = new Float64Array(1);
    fs.readSync(this.#counter, counter, 0, 8, 0);
    return counter[0];
  }

  #where(): string {
    const method = [...this.#caller.pending.values()][0]?.method;
    if (/^(load|launch)/.test(method)) return 'while loading';
    if (method === 'setup' || method === 'teardown') return `in ${method}`;
    return `${method === 'advance' ? 'in' : 'after'} iteration ${this.#iteration()}`;
  }

  #describeEnd(code: number | null, signal: NodeJS.Signals | null): string {
    if (!this.alive) return '';
    if (/heap out of memory|Fatal JavaScript (invalid|out of)|Allocation failed/.test(this.#stderr)) {
      return `The scenario ran out of memory ${this.#where()}. If one iteration needs that much, raise the limit with NODE_OPTIONS=--max-old-space-size.`;
    }
    const how = signal ? `was killed by ${signal}` : `ended with exit code ${code}`;
    const guess = signal === 'SIGKILL' ? ' The system does that when it runs out of memory.' : '';
    return `The scenario's process ${how} ${this.#where()}.${guess}`;
  }
}

function failed(cause: string): InputError {
  return new InputError('SCENARIO_FAILED', cause);
}
