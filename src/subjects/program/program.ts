import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { maskCommandLine } from '../../input/secrets.js';
import { within } from '../../lifecycle/time-limit.js';
import { errorCode, errorMessage, InputError, unlessThrown } from '../../portable/errors.js';
import { Channel } from './channel.js';
import { checkPermissions } from './start/check-command.js';
import { toSpawned } from './start/command-line.js';
import type { WatchedProcess } from './watched-process.js';

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

const WINDOWS = process.platform === 'win32';
/** The same grace period that `docker stop` gives. */
const SHUTDOWN_GRACE_MS = 10_000;
/** The time for a launcher to exit after its application, and for workers to notice that their primary has gone. */
const FOLLOW_MS = 1000;

/** A command that was started with the preload, and the Node processes that it has led to. */
export class Program extends Channel {
  /** How the command itself ended. Processes that it started may still be running. */
  exit: Exit | undefined;
  #child: ChildProcess | undefined;
  #kill: (() => void) | undefined;

  /** A command that has succeeded may have left its application running in the background. */
  get ended(): boolean {
    return this.exit !== undefined && (this.exit.code !== 0 || this.connections === 0);
  }

  async start([command, ...args]: readonly string[]): Promise<void> {
    checkPermissions([command, ...args]);
    const env = await this.open();
    const spawned = toSpawned([command, ...args]);
    const child = spawn(spawned.file, spawned.args, {
      windowsVerbatimArguments: spawned.isVerbatim,
      // The program gets its own process group, so that Ctrl+C reaches it only after the last measurement.
      detached: !WINDOWS,
      stdio: ['inherit', 2, 2],
      env: { ...process.env, ...env },
    });
    await once(child, 'spawn').catch((cause) => {
      const why = errorCode(cause) === 'ENOENT' ? 'there is no such command' : errorMessage(cause);
      const advice = /\.[cm]?[jt]s$/.test(command)
        ? ` Put its runtime first: leakhound run -- node ${maskCommandLine([command])}`
        : '';
      throw new InputError('CANNOT_START', `Cannot start ${maskCommandLine([command])}: ${why}.${advice}`, { cause });
    });
    this.#child = child;
    this.#kill = this.options.reaper.addProcess(child);
    child.on('exit', (code, signal) => {
      this.exit = { code, signal };
      this.emit('change');
    });
  }

  /** Sends a signal to the application, past launchers, most of which would not pass it on. */
  signal(signal: NodeJS.Signals): void {
    const { alive } = this;
    const isTop = ({ identity }: WatchedProcess): boolean =>
      !alive.some((up) => up.identity.pid === identity.parentPid);
    const targets = signal === 'SIGUSR2' ? alive : alive.filter(isTop);
    for (const { identity } of targets) send(identity.pid, signal);
    // SIGUSR2 would kill a program that is still starting.
    if (targets.length === 0 && signal !== 'SIGUSR2') this.#child?.kill(signal);
  }

  /** Lets the program shut down in its own way, and kills what is left after the grace period. */
  async stop(signal: NodeJS.Signals): Promise<void> {
    const gone = () => this.until(() => this.exit !== undefined && this.connections === 0);
    const pid = this.#child?.pid;
    if (pid !== undefined && !this.ended) {
      const top = this.alive.filter(({ identity }) => identity.parentPid === undefined);
      // SIGINT goes to the whole process group, as it does from a terminal.
      if (signal === 'SIGINT' && !WINDOWS) send(-pid, signal);
      // Windows has no graceful signal, and can find a process's children only while that process is alive.
      else if (WINDOWS) this.#kill?.();
      else this.signal(signal);
      const topEnded = this.until(() => (top.length > 0 ? top.every(({ ended }) => ended.aborted) : this.ended));
      await within(SHUTDOWN_GRACE_MS, topEnded);
    }
    if (pid !== undefined && !(await within(FOLLOW_MS, gone()))) {
      if (!WINDOWS) send(-pid, 'SIGTERM');
      await within(FOLLOW_MS, gone());
      // Kill the processes that have left the process group.
      for (const { identity } of this.alive) send(identity.pid, 'SIGKILL');
    }
    this.#kill?.();
    if (pid !== undefined) await within(FOLLOW_MS, gone());
    this.close();
  }
}

function send(pid: number, signal: NodeJS.Signals): void {
  // The process may have just ended.
  unlessThrown(() => process.kill(pid, signal));
}
