import { type ChildProcess, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { within } from '../../lifecycle/time-limit.js';
import { errorCode, errorMessage, InputError } from '../../runtime/input/errors.js';
import { packageRoot } from '../../runtime/own-files.js';
import type { Reaper } from '../reaper/reaper.js';
import { decoder } from '../scenario/protocol.js';
import {
  type Activity,
  CHANNEL_VARIABLE,
  FOLDER_VARIABLE,
  identityFile,
  PARENT_VARIABLE,
  type Reply,
} from './protocol.js';
import { readIdentity, WatchedProcess } from './watched-process.js';

export interface ProgramOptions {
  folder: string;
  reaper: Reaper;
  timeoutMs: number;
  signal?: AbortSignal;
}

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

const WINDOWS = process.platform === 'win32';
/** macOS allows 103 bytes for the path of a Unix socket, and Linux 107. */
const MAX_SOCKET_PATH = 100;
/** As long as `docker stop` gives. */
const SHUTDOWN_GRACE_MS = 10_000;
/** For a launcher to follow its application, and for workers to notice that their primary has gone. */
const FOLLOW_MS = 1000;

function channelPath({ folder, reaper }: ProgramOptions): string {
  if (WINDOWS) return `\\\\.\\pipe\\${path.basename(folder)}`;
  const inFolder = path.join(folder, 'channel');
  if (Buffer.byteLength(inFolder) <= MAX_SOCKET_PATH) return inFolder;
  const shorter = fs.mkdtempSync('/tmp/leakhound-');
  reaper.add({ folder: shorter });
  return path.join(shorter, 'channel');
}

/** A command that was started with the preload, and the Node processes that it has led to. Emits 'change'. */
export class Program extends EventEmitter {
  readonly processes: WatchedProcess[] = [];
  /** Of the command itself. */
  exit: Exit | undefined;
  readonly #server = net.createServer((socket) => this.#accept(socket));
  readonly #sockets = new Set<net.Socket>();
  #child: ChildProcess | undefined;
  #kill: (() => void) | undefined;

  constructor(private readonly options: ProgramOptions) {
    super();
    this.setMaxListeners(0);
  }

  get alive(): WatchedProcess[] {
    return this.processes.filter(({ ended }) => !ended.aborted);
  }

  /** A command that has succeeded may have left its application running in the background. */
  get ended(): boolean {
    return this.exit !== undefined && (this.exit.code !== 0 || this.#sockets.size === 0);
  }

  async start([command, ...args]: readonly string[]): Promise<void> {
    const channel = channelPath(this.options);
    await once(this.#server.listen(channel), 'listening');
    const preload = JSON.stringify(path.join(packageRoot, 'dist/cjs/src/subjects/program/preload.js'));
    // On Windows npm and its like are batch files, which only a shell can run.
    const shell = WINDOWS && !/(^|[\\/])node$|\.exe$/i.test(command);
    const quote = (word: string): string =>
      shell && /[\s"&|<>^]/.test(word) ? `"${word.replaceAll('"', '""')}"` : word;
    const child = spawn(quote(command), args.map(quote), {
      shell,
      // A group of its own, so that Ctrl+C reaches it only after the last measurement.
      detached: !WINDOWS,
      stdio: ['inherit', 2, 2],
      env: {
        ...process.env,
        NODE_OPTIONS: `--require ${preload} ${process.env.NODE_OPTIONS ?? ''}`.trim(),
        [FOLDER_VARIABLE]: this.options.folder,
        [CHANNEL_VARIABLE]: channel,
        [PARENT_VARIABLE]: undefined,
      },
    });
    await once(child, 'spawn').catch((cause) => {
      const why = errorCode(cause) === 'ENOENT' ? 'there is no such command' : errorMessage(cause);
      const advice = /\.[cm]?[jt]s$/.test(command) ? ` Put its runtime first: leakhound run -- node ${command}` : '';
      throw new InputError('CANNOT_START', `Cannot start ${command}: ${why}.${advice}`, { cause });
    });
    this.#child = child;
    this.#kill = this.options.reaper.add({ pid: child.pid });
    child.on('exit', (code, signal) => {
      this.exit = { code, signal };
      this.emit('change');
    });
  }

  /** Resolves when the condition holds. It is looked at whenever a process starts or ends, and on 'change'. */
  async until(condition: () => boolean): Promise<void> {
    while (!condition()) await once(this, 'change');
  }

  /** Of the processes that answer. */
  async activities(): Promise<Activity[]> {
    const answers = await Promise.all(this.alive.map((process) => process.activity().catch(() => [])));
    return answers.flat();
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

  /** Lets the program shut down in its own way, and kills what is left after the grace. */
  async stop(signal: NodeJS.Signals): Promise<void> {
    const gone = () => this.until(() => this.exit !== undefined && this.#sockets.size === 0);
    const pid = this.#child?.pid;
    if (pid !== undefined && !this.ended) {
      const top = this.alive.filter(({ identity }) => identity.parentPid === undefined);
      // As a terminal does it.
      if (signal === 'SIGINT' && !WINDOWS) send(-pid, signal);
      else this.signal(signal);
      const topEnded = this.until(() => (top.length > 0 ? top.every(({ ended }) => ended.aborted) : this.ended));
      await within(SHUTDOWN_GRACE_MS, topEnded);
    }
    if (pid !== undefined && !(await within(FOLLOW_MS, gone()))) {
      if (!WINDOWS) send(-pid, 'SIGTERM');
      await within(FOLLOW_MS, gone());
      // Those that have left the group.
      for (const { identity } of this.alive) send(identity.pid, 'SIGKILL');
    }
    this.#kill?.();
    if (pid !== undefined) await within(FOLLOW_MS, gone());
    for (const socket of this.#sockets) socket.destroy();
    this.#server.close();
  }

  /** The processes that started and never connected: they ended, or blocked, before their event loop's first turn. */
  silent(): WatchedProcess[] {
    const { folder, timeoutMs } = this.options;
    const known = new Set(this.processes.map(({ identity }) => identity.pid));
    return fs.readdirSync(folder).flatMap((file) => {
      const pid = Number.parseInt(file, 10);
      const identity = file === identityFile(pid) && !known.has(pid) && readIdentity(folder, pid);
      return identity ? [new WatchedProcess(identity, undefined, folder, timeoutMs)] : [];
    });
  }

  #accept(socket: net.Socket): void {
    const { folder, timeoutMs, signal } = this.options;
    let watched: WatchedProcess | undefined;
    const receive = (reply: Reply): void => {
      watched?.receive(reply);
      const identity = reply.id === 0 && 'value' in reply && readIdentity(folder, Number(reply.value));
      if (!identity) return;
      watched = new WatchedProcess(identity, socket, folder, timeoutMs, signal);
      this.processes.push(watched);
      this.emit('change');
    };
    this.#sockets.add(socket);
    socket.on('error', () => {}).on('data', decoder(receive));
    socket.on('close', () => {
      this.#sockets.delete(socket);
      this.emit('change');
    });
  }
}

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has just ended.
  }
}
