import type { LeakhoundHost } from './host.js';
import { loadOutside } from './outside.js';
import { canReachFiles } from './real-files.js';

let host: LeakhoundHost | undefined;

/** Returns the thread's host in any realm. The first call reads the config, and throws if the config is invalid. */
export function thisHost(): LeakhoundHost {
  host ??= loadOutside<typeof import('./host.js')>('testing/run/host.js').theHost();
  return host;
}

/** Like `thisHost`, but returns undefined if the host is not loaded yet and the file system is mocked. */
export function hostIfLoadable(): LeakhoundHost | undefined {
  return host ?? (canReachFiles() ? thisHost() : undefined);
}
