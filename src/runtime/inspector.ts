import inspector from 'node:inspector';
import { asOwnWork } from './own-work.js';

/** Sends one Chrome DevTools Protocol command, to this process or to a remote one. */
export type Post = <Reply = unknown>(method: string, params?: object) => Promise<Reply>;

/** The `Leakhound` prefix keeps the session's pending replies from being reported as growth. */
class LeakhoundSession extends inspector.Session {}

let session: inspector.Session | undefined;

/**
 * This thread's inspector session. It opens no port. Never disconnect it, nor send `HeapProfiler.disable`: either
 * makes V8 forget its object ids, and snapshots taken before and after can no longer be compared.
 */
export function localSession(): inspector.Session {
  if (!session) {
    session = new LeakhoundSession();
    session.connect();
  }
  return session;
}

/** Call this only when leakhound is leaving the process for good. */
export function closeLocalSession(): void {
  session?.disconnect();
  session = undefined;
}

export const postLocal: Post = <Reply>(method: string, params: object = {}) =>
  new Promise<Reply>((resolve, reject) => {
    asOwnWork(() =>
      localSession().post(method, params, (error, reply) => (error ? reject(error) : resolve(reply as Reply))),
    );
  });
