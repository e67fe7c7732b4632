import { EventEmitter, once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import type { Reply } from '../../portable/channel.js';
import type { Reaper } from '../../reaper/reaper.js';
import { packageRoot } from '../../runtime/own-files.js';
import { decoder } from '../../runtime/transport/framing.js';
import { type Activity, CHANNEL_VARIABLE, FOLDER_VARIABLE, identityFile, PARENT_VARIABLE } from './protocol.js';
import { readIdentity, WatchedProcess } from './watched-process.js';

export interface ChannelOptions {
  folder: string;
  reaper: Reaper;
  timeoutMs: number;
  signal?: AbortSignal;
}

/** macOS allows 103 bytes for the path of a Unix socket, and Linux 107. */
const MAX_SOCKET_PATH = 100;

function channelPath({ folder, reaper }: ChannelOptions): string {
  if (process.platform === 'win32') return `\\\\.\\pipe\\${path.basename(folder)}`;
  const inFolder = path.join(folder, 'channel');
  if (Buffer.byteLength(inFolder) <= MAX_SOCKET_PATH) return inFolder;
  const shorter = fs.mkdtempSync('/tmp/leakhound-');
  reaper.add({ folder: shorter });
  return path.join(shorter, 'channel');
}

/** The Node processes that were started with our preload, and have connected to us. Emits 'change'. */
export class Channel extends EventEmitter {
  readonly processes: WatchedProcess[] = [];
  readonly #server = net.createServer((socket) => this.#accept(socket));
  readonly #sockets = new Set<net.Socket>();

  constructor(protected readonly options: ChannelOptions) {
    super();
    this.setMaxListeners(0);
  }

  get alive(): WatchedProcess[] {
    return this.processes.filter(({ ended }) => !ended.aborted);
  }

  get connections(): number {
    return this.#sockets.size;
  }

  /** Listens, and resolves to the environment variables with which a Node process connects. */
  async open(): Promise<Record<string, string>> {
    const channel = channelPath(this.options);
    await once(this.#server.listen(channel), 'listening');
    const preload = JSON.stringify(path.join(packageRoot, 'dist/cjs/src/agents/program/preload.js'));
    return {
      NODE_OPTIONS: `--require ${preload} ${process.env.NODE_OPTIONS ?? ''}`.trim(),
      [FOLDER_VARIABLE]: this.options.folder,
      [CHANNEL_VARIABLE]: channel,
      [PARENT_VARIABLE]: '',
    };
  }

  close(): void {
    for (const socket of this.#sockets) socket.destroy();
    this.#server.close();
  }

  /** Resolves when the condition holds. It is checked whenever a process starts or ends, and on 'change'. */
  async until(condition: () => boolean): Promise<void> {
    while (!condition()) await once(this, 'change');
  }

  /** Resolves to the activity of each process that answers. */
  async activities(): Promise<Activity[]> {
    const answers = await Promise.all(this.alive.map((process) => process.remote.activity().catch(() => [])));
    return answers.flat();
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
      // The first message has the id 0, and the process id as its value.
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
