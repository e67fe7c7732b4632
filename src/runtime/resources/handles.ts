import type { ChildProcess } from 'node:child_process';
import net from 'node:net';
import { inspect } from 'node:util';
import { internalCaller, isBroadcastChannel, isPlumbing } from './callers.js';
import {
  describeChild,
  describeDatagramSocket,
  describeServer,
  describeSocket,
  displayPath,
  type Handle,
} from './describe-handle.js';
import type { InitHook } from './init-hook.js';
import { bySymbol, intercept, onFirstCall } from './intercept.js';
import type { Ledger, Opener, ResourceRecord, ResourceState, ResourceType } from './open-resource.js';

/** Keyed by the type names of async_hooks. */
const HANDLE_TYPES = new Map<string, ResourceType>([
  ['TCPWRAP', 'socket'],
  ['PIPEWRAP', 'socket'],
  ['UDPWRAP', 'socket'],
  ['TCPSERVERWRAP', 'server'],
  ['PIPESERVERWRAP', 'server'],
  ['FSEVENTWRAP', 'watcher'],
  ['STATWATCHER', 'watcher'],
  ['MESSAGEPORT', 'port'],
  ['PROCESSWRAP', 'child process'],
  ['WORKER', 'worker'],
]);

type Openers = WeakMap<object, Opener>;

class LeakhoundHandleRecord implements ResourceRecord {
  /** The path that the handle connects to, watches or runs. */
  target: string | undefined;
  /** The other port of the same MessageChannel, which represents both ports while it is open in this thread. */
  twin: LeakhoundHandleRecord | undefined;
  private readonly handle: WeakRef<Handle>;

  constructor(
    readonly type: ResourceType,
    readonly serial: number,
    readonly opener: Opener,
    private readonly wrap: string,
    handle: Handle,
    private readonly openers: Openers,
  ) {
    this.handle = new WeakRef(handle);
  }

  /** True until the close has completed, and for a handle that is still being set up. */
  isOpen(): boolean {
    const handle = this.handle.deref();
    if (!handle) return false;
    if (this.type === 'worker') return handle.onexit !== null;
    if (this.type !== 'port') return handle.hasRef() !== undefined;
    // A port's `hasRef` returns false both when the port is closed and when it is unref'd.
    const inspectPort = (handle as unknown as Record<symbol, () => { active?: boolean }>)[inspect.custom];
    return inspectPort?.call(handle).active !== false;
  }

  isEntry(): boolean {
    return this.describe() !== undefined;
  }

  describe(): (ResourceState & Partial<Opener>) | undefined {
    const handle = this.handle.deref();
    if (!handle || this.twin?.isOpen()) return undefined;
    const owner = bySymbol<object>(handle, 'owner_symbol');
    // Node drops an object's handle as soon as it is told to close.
    if (owner && this.wrap !== 'UDPWRAP' && '_handle' in owner && !owner._handle) return undefined;
    const state = this.state(handle, owner);
    if (!state) return undefined;
    const { server } = (owner ?? {}) as { server?: object };
    const opener = owner && this.openers.get(server ?? owner);
    return { ...state, ...opener, ref: owner ? new WeakRef(owner) : this.handle };
  }

  private state(handle: Handle, owner: object | undefined): ResourceState | undefined {
    const refed = handle.hasRef() === true;
    const withTarget = (noun: string) => ({ description: this.target ? `${noun} → ${this.target}` : noun, refed });
    switch (this.type) {
      case 'socket':
        if (this.wrap === 'UDPWRAP') return { description: describeDatagramSocket(handle), refed };
        return owner instanceof net.Socket ? describeSocket(handle, owner, this.target) : undefined;
      case 'server':
        // A server handle without an owner is the one that a cluster's primary keeps for its workers.
        return owner instanceof net.Server ? { description: describeServer(handle, owner), refed } : undefined;
      case 'child process': {
        const child = owner as ChildProcess | undefined;
        return child?.pid ? { description: describeChild(child), refed } : undefined;
      }
      case 'port':
        return { description: isBroadcastChannel(this.opener.stack) ? 'broadcast channel' : 'message port', refed };
      case 'watcher':
        return this.target ? withTarget(this.wrap === 'STATWATCHER' ? 'polling watcher' : 'watcher') : undefined;
      default:
        return withTarget('worker');
    }
  }
}

/** The owners of the handles that keep this thread running, whenever they were opened. */
export const activeHandles = Reflect.get(process, '_getActiveHandles') as () => object[];

/** Notices everything that has a libuv handle. */
export class LeakhoundHandleWatch {
  hasLayeredSockets = false;
  /** The callers of `listen` and `connect`, which make their handles later: after a lookup, and per address. */
  private readonly openers: Openers = new WeakMap();
  /** The opener of the running `listen` or `connect`. A handle made during that call reuses its stack. */
  private calling: Opener | undefined;
  private readonly restore: (() => void)[];
  /** The last worker, or first port of a channel. It is kept until we know whether the next handle is a part of it. */
  private previous: { record: LeakhoundHandleRecord; asyncId: number } | undefined;

  constructor(private readonly ledger: Ledger) {
    const remember = (original: (...args: unknown[]) => unknown, self: unknown, args: unknown[]): unknown => {
      const opener = ledger.opener(remember);
      if (opener) this.openers.set(self as object, opener);
      const outer = this.calling;
      this.calling = opener;
      try {
        return Reflect.apply(original, self, args);
      } finally {
        this.calling = outer;
      }
    };
    this.restore = [
      intercept(net.Server.prototype, 'listen', remember),
      intercept(net.Socket.prototype, 'connect', remember),
    ];
  }

  notice(asyncId: number, wrap: string, resource: object, hook: InitHook): void {
    this.hasLayeredSockets ||= wrap === 'TLSWRAP' || wrap === 'HTTP2SESSION';
    const type = HANDLE_TYPES.get(wrap);
    // An agent announces a socket again, in a plain wrapper, each time it reuses it.
    if (!type || !('hasRef' in resource)) return;
    const opener = (/^TCP/.test(wrap) && this.calling) || this.ledger.opener(hook, wrap);
    if (!opener) return;
    const { previous } = this;
    this.previous = undefined;
    if (type === 'port' && internalCaller(opener.stack)) {
      if (previous?.record.type === 'worker') nameWorker(previous.record, resource);
      return;
    }
    if (type !== 'child process' && isPlumbing(opener.stack)) return;
    const serial = this.ledger.nextSerial();
    const record = new LeakhoundHandleRecord(type, serial, opener, wrap, resource as Handle, this.openers);
    if (type === 'watcher') notePath(record, resource, 'start', 0);
    else if (wrap === 'PIPEWRAP') notePath(record, resource, 'connect', 1);
    else if (type === 'worker') this.previous = { record, asyncId };
    else if (type === 'port' && opener.stack.length > 0 && !isBroadcastChannel(opener.stack)) {
      if (previous?.record.type === 'port' && previous.asyncId === asyncId - 1) record.twin = previous.record;
      else this.previous = { record, asyncId };
    }
    this.ledger.add(record);
  }

  stop(): void {
    for (const restore of this.restore) restore();
  }
}

function notePath(record: LeakhoundHandleRecord, handle: object, method: string, position: number): void {
  onFirstCall(handle, method, (args) => {
    record.target = displayPath(args[position]);
  });
}

/** A Worker keeps no copy of its file name, but sends it as the first message to its thread. */
function nameWorker(record: LeakhoundHandleRecord, port: object): void {
  onFirstCall(port, 'postMessage', ([message]) => {
    const { filename, doEval } = (message ?? {}) as { filename?: unknown; doEval?: unknown };
    if (filename) record.target = doEval ? 'inline code' : displayPath(filename);
  });
}
