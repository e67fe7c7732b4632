import dgram from 'node:dgram';
import type { EventEmitter } from 'node:events';
import net from 'node:net';
import timers from 'node:timers';
import { type Around, bySymbol } from '../resources/intercept.js';
import { captureStack } from '../stack.js';
import { type Handle, handleOf, LeakhoundConnections } from './connections.js';
import type { LeakhoundGate } from './gate.js';
import type { LeakhoundMembers } from './members.js';
import { ownSockets } from './own-outlets.js';
import { LeakhoundConversation, type Recordings } from './replies.js';

type Chunk = { chunk: string | Uint8Array; encoding: BufferEncoding };
type Write = [many: boolean, data: Chunk[] | Chunk['chunk'], encoding: BufferEncoding, done: () => void];

const { setImmediate } = timers;
const CLOSING = ['end', 'destroy', 'destroySoon', 'resetAndDestroy'];

function textOf([many, data, encoding]: Write): string {
  const chunks = many ? (data as Chunk[]) : [{ chunk: data as Chunk['chunk'], encoding }];
  const bytesOf = ({ chunk, encoding }: Chunk): Buffer =>
    typeof chunk === 'string' ? Buffer.from(chunk, encoding) : Buffer.from(chunk);
  return chunks.map((chunk) => bytesOf(chunk).toString('latin1')).join('');
}

/** Returns the handle beneath a TLS socket's handle, or any other handle unchanged. */
const rawHandle = (handle: Handle): Handle => Reflect.get(handle, '_parent') ?? handle;

/**
 * Keeps what is written to a socket from reaching a peer outside the seal, and gives the program the reply that the
 * peer gave to such a request before. The real connection sees nothing meanwhile, and so can be used again afterwards.
 */
export class LeakhoundSockets {
  readonly #connections: LeakhoundConnections;
  readonly #inside = new WeakSet<object>();
  readonly #conversations = new WeakMap<net.Socket, LeakhoundConversation>();
  readonly #recordings = new Map<string, Recordings>();
  /** The sockets on which the program is waiting for a reply that will never come. */
  readonly #unanswered = new Set<net.Socket>();

  constructor(
    private readonly gate: LeakhoundGate,
    private readonly members: LeakhoundMembers,
    emitters: EventEmitter[],
  ) {
    this.#connections = new LeakhoundConnections(gate, members, (socket) => this.admit(socket));
    for (const emitter of emitters) {
      if (emitter instanceof net.Server && handleOf(emitter)) this.#connections.list(emitter);
      else if (isOpenSocket(emitter) && emitter.localPort && !isAccepted(emitter))
        members.add('caller', emitter.localPort);
    }
    gate.wrap(net.Socket.prototype, '_writeGeneric', this.#write);
    gate.wrap(net.Socket.prototype, 'push', (original, socket, args) => {
      const conversation = gate.isClosed ? undefined : this.#conversations.get(socket as net.Socket);
      if (Buffer.isBuffer(args[0])) conversation?.received(args[0].toString('latin1'));
      return Reflect.apply(original, socket, args);
    });
    gate.divert(dgram.Socket.prototype, 'send', (_original, _socket, args) => {
      gate.hold();
      const done = args.at(-1);
      if (typeof done === 'function') setImmediate(() => done(null, 0));
    });
  }

  /** Whether the program has talked to a peer outside since the recording began. */
  get hasRecordings(): boolean {
    return this.#recordings.size > 0;
  }

  admit(socket: object): void {
    const handle = handleOf(socket);
    if (handle) this.#inside.add(rawHandle(handle));
  }

  isOutside(socket: net.Socket): boolean {
    const outer = handleOf(socket);
    const handle = outer && rawHandle(outer);
    if (!handle || this.#inside.has(handle) || ownSockets.has(socket) || this.gate.unsealed.has(handle.fd ?? -1))
      return false;
    const isInside = this.#connections.peers.get(handle)?.isInside ?? this.leadsToMember(socket);
    if (isInside) this.#inside.add(handle);
    return !isInside;
  }

  leadsToMember({ remoteAddress, remotePort, localPort }: net.Socket): boolean {
    const { members } = this;
    if (!this.#connections.isLocal(remoteAddress)) return false;
    return members.has('listener', localPort) ? members.has('caller', remotePort) : members.has('listener', remotePort);
  }

  /** Leaves what the peers send in the system's buffers, and keeps the program from hanging up on them. */
  freeze(emitters: EventEmitter[]): void {
    const { gate } = this;
    for (const socket of emitters.filter(isOpenSocket).filter((each) => this.isOutside(each))) {
      const handle = handleOf(socket) as Handle;
      handle.readStop();
      gate.onRemoval(() => handleOf(socket) === handle && handle.reading && handle.readStart());
      gate.divert(handle, 'readStart', () => 0);
      const close: Around = (original, _, args) => {
        // Node's own pools are not rolled back, so they must be allowed to close an idle connection.
        if (captureStack(close, 1)[0]?.file.startsWith('node:')) return Reflect.apply(original, socket, args);
        gate.hold();
        const done = args.at(-1);
        if (typeof done === 'function') setImmediate(() => done());
        return socket;
      };
      for (const name of CLOSING) gate.divert(socket, name, close);
    }
  }

  closePretended(): void {
    for (const handle of this.#connections.pretended) bySymbol<net.Socket>(handle, 'owner_symbol')?.destroy();
    this.#connections.pretended.clear();
  }

  /** Closes the sockets that miss a reply, because a client would mistake the next real reply for the missing one. */
  closeUnanswered(): void {
    for (const socket of this.#unanswered) socket.destroy();
  }

  readonly #write: Around = (original, self, args) => {
    const socket = self as net.Socket;
    if (socket.connecting || !this.isOutside(socket)) return Reflect.apply(original, self, args);
    const [peer, text] = [this.#peerOf(socket), textOf(args as Write)];
    if (!this.gate.isClosed) {
      if (!isAccepted(socket)) this.#conversation(socket, peer).sent(text);
      return Reflect.apply(original, self, args);
    }
    const reply = isAccepted(socket) ? { text: '', isGuess: false } : this.#conversation(socket, peer).replyTo(text);
    if (reply.isGuess) this.gate.guess(`a message to ${peer}`);
    else this.gate.hold();
    if (reply.text === undefined && socket.bytesRead > 0) this.#unanswered.add(socket);
    (args as Write)[3]();
    const bytes = Buffer.from(reply.text ?? '', 'latin1');
    if (bytes.length > 0) setImmediate(() => socket.destroyed || socket.push(bytes));
    return undefined;
  };

  #peerOf(socket: net.Socket): string {
    const known = this.#connections.peers.get(rawHandle(handleOf(socket) as Handle));
    return known?.name ?? (socket.remotePort ? `port ${socket.remotePort}` : 'a local socket');
  }

  #conversation(socket: net.Socket, peer: string): LeakhoundConversation {
    const recordings = this.#recordings.get(peer) ?? new Map();
    const conversation = this.#conversations.get(socket) ?? new LeakhoundConversation(recordings);
    this.#recordings.set(peer, recordings);
    this.#conversations.set(socket, conversation);
    return conversation;
  }
}

const isAccepted = (socket: net.Socket): boolean => Boolean(Reflect.get(socket, 'server'));
const isOpenSocket = (emitter: EventEmitter): emitter is net.Socket =>
  emitter instanceof net.Socket && typeof handleOf(emitter)?.readStop === 'function';
