import type { LeakhoundHost } from './host.js';
import { loadOutside } from './outside.js';
import { canReachFiles } from './real-files.js';

let host: LeakhoundHost | undefined;

/** The thread's host, from any realm. The first call reads the config, and throws if that is wrong. */
export function thisHost(): LeakhoundHost {
  host ??= loadOutside<typeof import('./host.js')>('testing/run/host.js').theHost();
  return host;
}

/** For a check that may be the first of its thread, and be made while the file system is replaced. */
export function hostIfLoadable(): LeakhoundHost | undefined {
  return host ?? (canReachFiles() ? thisHost() : undefined);
}
