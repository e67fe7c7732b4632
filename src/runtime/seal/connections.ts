import net from 'node:net';
import os from 'node:os';
import timers from 'node:timers';
import { now } from '../event-loop.js';
import type { Around } from '../resources/intercept.js';
import { binding, type LeakhoundGate } from './gate.js';
import type { LeakhoundMembers } from './members.js';

/** The native side of a socket. */
export interface Handle {
  fd?: number;
  reading?: boolean;
  readStart(): number;
  readStop(): number;
  getsockname?(address: { port?: number }): number;
}

type Connecting = { oncomplete(status: number, handle: object, request: object, ...able: boolean[]): void };
type Class = { prototype: object };

const { setImmediate, setTimeout } = timers;
/** A member may list its connection just after the server accepts it. Poll fast for `soonMs`, then every `laterMs`. */
const LISTING = { soonMs: 20, laterMs: 50 };

export const handleOf = (socket: object): Handle | undefined => Reflect.get(socket, '_handle') ?? undefined;

/** Lets new connections through between members of the seal. While it is closed, no others are made or served. */
export class LeakhoundConnections {
  /** For each handle, the port or path that it was asked to connect to since the recording began. */
  readonly peers = new WeakMap<object, { name: string; isInside: boolean }>();
  /** The connections that were simulated instead of made. */
  readonly pretended = new Set<Handle>();
  readonly #local = new Set(Object.values(os.networkInterfaces()).flatMap((all) => all?.map((one) => one.address)));

  constructor(
    private readonly gate: LeakhoundGate,
    private readonly members: LeakhoundMembers,
    private readonly onAdmitted: (socket: net.Socket) => void,
  ) {
    const { TCP } = binding<{ TCP: Class }>('tcp_wrap');
    const { Pipe } = binding<{ Pipe: Class }>('pipe_wrap');
    for (const name of ['connect', 'connect6']) gate.wrap(TCP.prototype, name, this.#connect);
    gate.wrap(Pipe.prototype, 'connect', this.#connect);
    gate.wrap(net.Server.prototype, 'emit', this.#emit);
  }

  list(server: net.Server): void {
    const address = server.address();
    if (address) this.members.add('listener', typeof address === 'string' ? address : address.port);
  }

  isLocal(address = ''): boolean {
    return /^(::ffff:)?127\.|^(::|0\.0\.0\.0)$/.test(address) || this.#local.has(address.replace(/^::ffff:/, ''));
  }

  readonly #connect: Around = (original, self, args) => {
    const handle = self as Handle;
    const [request, address, port] = args as [Connecting, string, number | undefined];
    const isInside = (port === undefined || this.isLocal(address)) && this.members.has('listener', port ?? address);
    this.peers.set(handle, { name: port === undefined ? 'a local socket' : `port ${port}`, isInside });
    if (this.gate.isClosed && !isInside) {
      this.gate.hold();
      this.pretended.add(handle);
      Object.assign(handle, { readStart: () => 0, shutdown: () => 1 });
      setImmediate(() => request.oncomplete(0, handle, request, true, true));
      return 0;
    }
    const status = Reflect.apply(original, self, args);
    const own: { port?: number } = {};
    if (isInside) handle.getsockname?.(own);
    if (isInside) this.members.add('caller', own.port ?? address);
    return status;
  };

  /** A client from outside is left waiting, and is served once the seal is gone. */
  readonly #emit: Around = (original, self, args) => {
    const [server, event, socket] = [self as net.Server, args[0], args[1]];
    if (event === 'listening') this.list(server);
    if (event !== 'connection' || !this.gate.isClosed || !(socket instanceof net.Socket))
      return Reflect.apply(original, self, args);
    const [handle, since] = [handleOf(socket), now()];
    const isMember = (): boolean =>
      socket.remotePort === undefined
        ? this.members.has('caller', String(server.address()))
        : this.isLocal(socket.remoteAddress) && this.members.has('caller', socket.remotePort);
    const admit = (): void => {
      if (!this.gate.isClosed || isMember()) {
        this.onAdmitted(socket);
        if (handle?.reading) handle.readStart();
        Reflect.apply(original, self, args);
      } else if (now() - since < LISTING.soonMs) setImmediate(admit);
      else setTimeout(admit, LISTING.laterMs).unref();
    };
    handle?.readStop();
    admit();
    return true;
  };
}
