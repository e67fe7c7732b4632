import type { EventEmitter } from 'node:events';
import type { Http2Session, Http2Stream } from 'node:http2';
import type { LeakhoundGate } from './gate.js';
import type { LeakhoundSockets } from './sockets.js';

const SENDING = [
  'request',
  'respond',
  'respondWithFD',
  'respondWithFile',
  'pushStream',
  'sendTrailers',
  'write',
  'end',
];

/** HTTP/2 writes to its socket from native code, so its sessions and streams to the outside refuse to send. */
export function sealHttp2(gate: LeakhoundGate, sockets: LeakhoundSockets, emitters: EventEmitter[]): void {
  for (const emitter of emitters) {
    const [, kind] = /^(?:Client|Server)Http2(Session|Stream)$/.exec(emitter.constructor?.name) ?? [];
    const session = kind === 'Stream' ? (emitter as Http2Stream).session : kind && (emitter as Http2Session);
    if (!session || session.destroyed || !session.socket || sockets.leadsToMember(session.socket)) continue;
    for (const name of SENDING)
      gate.divert(emitter, name, () => {
        throw gate.refuse('a message over HTTP/2');
      });
  }
}
