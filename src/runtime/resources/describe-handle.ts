import type { ChildProcess } from 'node:child_process';
import type { AddressInfo, Server, Socket } from 'node:net';
import path from 'node:path';
import { toPath } from '../own-files.js';
import { bySymbol } from './intercept.js';
import type { ResourceState } from './open-resource.js';

/** The members of libuv's handles. Each kind of handle has only some of them. */
export interface Handle {
  /** Returns undefined once the handle has closed. */
  hasRef(): boolean | undefined;
  getsockname?(into: Partial<AddressInfo>): number;
  getpeername?(into: Partial<AddressInfo>): number;
  onexit?: unknown;
  close?: unknown;
}

/** Longer commands are cut: `node -e` can be a whole program. */
const MAX_COMMAND_LENGTH = 80;

/** A file as the user would write it: relative when it lies under the working directory. */
export function displayPath(file: unknown): string {
  const absolute = toPath(String(file));
  try {
    const relative = path.relative(process.cwd(), absolute);
    return (relative.startsWith('..') ? absolute : relative || '.').replaceAll(path.sep, '/');
  } catch {
    // The working directory has been removed.
    return absolute;
  }
}

function address(handle: Handle, end: 'getsockname' | 'getpeername'): string | undefined {
  const found: Partial<AddressInfo> = {};
  if (handle[end]?.(found) !== 0 || !found.port) return undefined;
  return `${found.family === 'IPv6' ? `[${found.address}]` : found.address}:${found.port}`;
}

/** `http.Agent` and `fetch` both unref a connection while it waits in their pool. */
function isPooled(socket: Socket): boolean {
  return socket.listenerCount('agentRemove') > 0 || bySymbol(socket, 'client') !== undefined;
}

export function describeSocket(handle: Handle, socket: Socket, target?: string): ResourceState {
  const refed = handle.hasRef() === true;
  const noun = 'encrypted' in socket ? 'TLS socket' : 'socket';
  const server = (socket as { server?: Server | null }).server;
  if (server) {
    const local = address(handle, 'getsockname') ?? server.address();
    const where = typeof local === 'string' ? ` on ${displayPath(local)}` : '';
    return { description: `socket accepted${where}`, refed, accepted: true };
  }
  const peer = address(handle, 'getpeername') ?? target ?? (socket as { _host?: string })._host;
  const description = peer ? `${noun} → ${peer}` : noun;
  return !refed && isPooled(socket) ? { description, refed, pooled: true } : { description, refed };
}

export function describeDatagramSocket(handle: Handle): string {
  const peer = address(handle, 'getpeername');
  const local = address(handle, 'getsockname');
  return peer ? `UDP socket → ${peer}` : local ? `UDP socket on ${local}` : 'UDP socket';
}

export function describeServer(handle: Handle, server: Server): string {
  return `server on ${address(handle, 'getsockname') ?? displayPath(server.address())}`;
}

export function describeChild({ spawnargs: [file, ...args] }: ChildProcess): string {
  const command = [path.basename(file), ...args].join(' ').replace(/\s+/g, ' ');
  const cut = command.length > MAX_COMMAND_LENGTH ? `${command.slice(0, MAX_COMMAND_LENGTH - 1)}…` : command;
  return `child process → ${cut}`;
}
