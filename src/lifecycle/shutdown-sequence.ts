import fs from 'node:fs';
import { inspect } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { onCrash } from './crash.js';
import { ECHO_WINDOW_MS, STOP_SIGNALS } from './signal-binding.js';
import { bindSignals, signalExitCode } from './signals.js';
import { listenForStop } from './thread-stop.js';
import { clockMs, startTimer, stopTimer, within } from './time-limit.js';

export type ShutdownReason =
  /** The event loop ran out of work, `process.exit` was called, or the handle's `run()` was called. */
  | { cause: 'end' | 'exit' | 'early' }
  | { cause: 'signal'; signal: NodeJS.Signals }
  /** An uncaught exception or an unhandled rejection. */
  | { cause: 'error'; error: unknown };

export interface Handler {
  run(reason: ShutdownReason): unknown;
  name: string;
  final: boolean;
  timeoutMs: number | undefined;
}

export interface Supervised {
  timeoutMs: number | undefined;
  /** Asks the child to stop, and kills it after the limit. */
  stop(limitMs: number): void;
  kill(): void;
  ended: Promise<void>;
}

/** `docker stop` kills after 10 s, the shortest grace period among the common supervisors. */
const DEFAULT_DEADLINE_MS = 10_000;

/** How long a killed child is given to be reaped, so that it leaves no zombie. It takes a few milliseconds. */
const REAP_MS = 500;

function print(heading: string, ...thrown: unknown[]): void {
  try {
    fs.writeSync(2, `${heading}${thrown.map((each) => inspect(each)).join('')}\n`);
  } catch {
    // After SIGHUP there may be no terminal to write to.
  }
}

/** Holds a thread's shutdown handlers and runs them once. It listens to process events only while it must. */
export class ShutdownSequence {
  /** The handlers, oldest first. A handler that was given no key is its own key. */
  readonly handlers = new Map<unknown, Handler>();
  readonly children = new Set<Supervised>();
  /** Handlers that were run early and have not finished. */
  readonly running = new Set<Promise<unknown>>();
  readonly controller = new AbortController();
  deadlineMs = DEFAULT_DEADLINE_MS;
  #reason: ShutdownReason | undefined;
  #startedMs = 0;
  #exitCode: number | undefined;
  /** Whether the program watches for the shutdown, in which case its work may be ending by itself. */
  #watched = false;
  /** Whether a loop got false from `shuttingDown()` and has not called it again since the shutdown began. */
  #loopRunning = false;
  #loopEnded: (() => void) | undefined;
  #finished = false;
  #crashed = false;
  #unbind: (() => void)[] | undefined;

  get begun(): boolean {
    return this.#reason !== undefined;
  }

  watch(): void {
    if (this.#watched) return;
    this.#watched = true;
    this.update();
  }

  poll(): boolean {
    this.watch();
    this.#loopRunning = !this.#reason;
    if (this.#reason) this.#loopEnded?.();
    return !this.#loopRunning;
  }

  /** Adds or removes the process listeners after a change to what is registered. */
  update(): void {
    if (this.#reason || this.#watched || this.handlers.size + this.children.size + this.running.size > 0) {
      this.#unbind ??= this.#bind();
    } else this.#release();
  }

  #release(): void {
    for (const unbind of this.#unbind ?? []) unbind();
    this.#unbind = undefined;
  }

  #bind(): (() => void)[] {
    const drained = () => this.#drained();
    const exiting = (code: number) => this.#exiting(code);
    // Our listener runs first, so that it counts the program's listeners before a `once` listener removes itself.
    process.prependListener('beforeExit', drained).on('exit', exiting);
    return [
      isMainThread
        ? bindSignals(STOP_SIGNALS, {
            handler: (signal) => this.#signalled(signal),
            yields: (signal) => this.#yields(signal),
          })
        : listenForStop(() => this.#signalled('SIGTERM')),
      onCrash(
        () => !this.#finished,
        (error) => this.#failed(error),
      ),
      () => void process.removeListener('beforeExit', drained).removeListener('exit', exiting),
    ];
  }

  /** Whether a listener of the program overrides ours. A program that watches for the shutdown must be told. */
  #yields(signal: NodeJS.Signals): boolean {
    if (this.#reason && this.#reason.cause !== 'end') return false;
    return !this.#watched || signal === 'SIGHUP';
  }

  #signalled(signal: NodeJS.Signals): void {
    const first = this.#reason;
    if (first?.cause !== 'signal') this.#exitCode ??= signalExitCode(signal);
    if (!first) return void this.#run({ cause: 'signal', signal });
    // A supervised child gets Ctrl+C from the terminal, and then SIGTERM from its parent.
    const forwarded = first.cause === 'signal' && first.signal === 'SIGINT' && signal === 'SIGTERM';
    if (forwarded && clockMs() - this.#startedMs < ECHO_WINDOW_MS) return;
    // The first signal during an orderly end only asks for the shutdown that is already under way.
    if (first.cause === 'end' && !this.#finished) this.#reason = { cause: 'signal', signal };
    else void this.#killAndExit();
  }

  #drained(): void {
    if (!this.#reason) void this.#run({ cause: 'end' });
    else if (!this.#finished) this.#loopEnded?.();
    else if (this.#exitCode !== undefined) this.#exit();
  }

  #failed(error: unknown): void {
    this.#crashed = true;
    if (isMainThread || this.#reason) print('', error);
    this.#exitCode ??= 1;
    if (!this.#reason) void this.#run({ cause: 'error', error });
    else this.#loopEnded?.();
  }

  /** Runs on 'exit', when nothing can be awaited, so each handler only gets as far as its first `await`. */
  #exiting(code: number): void {
    // After a crash the program keeps running alongside the handlers, and may reach a `process.exit(0)`.
    if (this.#crashed && !code) process.exitCode = this.#exitCode;
    this.#reason ??= { cause: 'exit' };
    this.controller.abort();
    for (const child of this.children) child.kill();
    for (let handler = this.#next(); handler; handler = this.#next()) {
      try {
        handler.run(this.#reason);
      } catch (error) {
        print(`Shutdown handler ${handler.name} failed: `, error);
      }
    }
  }

  /** Takes the newest handler, and a final one only when no other is left. */
  #next(): Handler | undefined {
    const entries = [...this.handlers];
    const [key, handler] = entries.findLast(([, each]) => !each.final) ?? entries.at(-1) ?? [];
    this.handlers.delete(key);
    return handler;
  }

  async #run(reason: ShutdownReason): Promise<void> {
    this.#reason = reason;
    this.#startedMs = clockMs();
    if (this.#exitCode !== undefined) process.exitCode = this.#exitCode;
    const asked = [...this.handlers.values(), ...this.children].map((each) => 2 * (each.timeoutMs ?? 0));
    const deadlineMs = asked.reduce((a, b) => Math.max(a, b), this.deadlineMs);
    // Each wait takes at most half of the time left, so one that hangs leaves time for the later ones.
    const share = () => (this.#startedMs + deadlineMs - clockMs()) / 2;
    const deadline = startTimer(deadlineMs, () => void this.#killAndExit()).unref();
    // Another 'beforeExit' listener may give the program more work, which the deadline must not cut short.
    let mayGoOn = reason.cause === 'end' && process.listenerCount('beforeExit') > 1;

    const childLimit = (child: Supervised) => child.timeoutMs ?? this.deadlineMs / 2;
    for (const child of this.children) child.stop(childLimit(child));
    const loopEnded = new Promise<void>((resolve) => {
      this.#loopEnded = resolve;
    });
    this.controller.abort();
    if (reason.cause === 'signal' && this.#loopRunning) await within(share(), loopEnded, { ref: false });
    await Promise.all([...this.children].map((child) => within(childLimit(child) + REAP_MS, child.ended)));
    if (this.running.size > 0) await within(share(), Promise.allSettled(this.running));

    for (let handler = this.#next(); handler; handler = this.#next()) {
      const limitMs = handler.timeoutMs ?? share();
      try {
        const done = await within(limitMs, Promise.resolve(handler.run(reason)));
        mayGoOn &&= done;
        if (!done) print(`Shutdown handler ${handler.name} did not finish within ${Math.round(limitMs)} ms.`);
      } catch (error) {
        print(`Shutdown handler ${handler.name} failed: `, error);
      }
    }
    this.#finished = true;
    // Work that watches for the shutdown may finish by itself. The 1 ms timer makes 'beforeExit' fire again afterwards.
    const runsOut = this.#reason.cause === 'end' || (this.#reason.cause === 'signal' && this.#watched);
    if (this.#crashed || !runsOut) return this.#killAndExit();
    if (mayGoOn && this.#exitCode === undefined) stopTimer(deadline);
    startTimer(1, () => {});
  }

  async #killAndExit(): Promise<void> {
    const children = [...this.children];
    for (const child of children) child.kill();
    if (children.length > 0) await within(REAP_MS, Promise.all(children.map((child) => child.ended)));
    this.#exit();
  }

  #exit(): void {
    const reason = this.#reason;
    if (isMainThread || reason?.cause !== 'error') process.exit(this.#exitCode ?? process.exitCode);
    // Throw the error again, so that it reaches the Worker's 'error' event as it would without leakhound.
    this.#release();
    process.nextTick(() => {
      throw reason.error;
    });
  }
}
