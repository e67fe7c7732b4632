import fs from 'node:fs';
import type { LeakhoundMembers } from './members.js';

const { fstatSync } = fs;

/** The descriptors by which a process answers leakhound. A seal leaves them alone. */
export const ownDescriptors = new Set<number>();

/** The same for a socket that was not opened from a descriptor. */
export const ownSockets = new WeakSet<object>();

/** What tells the file or the shell's pipe behind a descriptor from any other. A terminal or a socket has none. */
export function destinationOf(descriptor: number): string | undefined {
  try {
    const status = fstatSync(descriptor, { bigint: true });
    return status.isFile() || status.isFIFO() ? `${status.dev}-${status.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Leakhound's own, and the standard streams, unless the command has sent them to a file or a program of its own. */
export function unsealedDescriptors(members: LeakhoundMembers): Set<number> {
  const isShown = (descriptor: number): boolean => {
    const destination = destinationOf(descriptor);
    return destination === undefined || members.has('output', destination);
  };
  return new Set([...ownDescriptors, 0, ...[1, 2].filter(isShown)]);
}
