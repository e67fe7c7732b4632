import fs from 'node:fs';
import { unlessThrown } from '../../portable/errors.js';
import type { LeakhoundMembers } from './members.js';

const { fstatSync } = fs;

/** The descriptors by which a process answers leakhound. A seal leaves them alone. */
export const ownDescriptors = new Set<number>();

/** The sockets with the same purpose that were not opened from a descriptor. */
export const ownSockets = new WeakSet<object>();

/** Identifies the file or shell pipe behind a descriptor. Returns undefined for a terminal or a socket. */
export function destinationOf(descriptor: number): string | undefined {
  const status = unlessThrown(() => fstatSync(descriptor, { bigint: true }));
  return status && (status.isFile() || status.isFIFO()) ? `${status.dev}-${status.ino}` : undefined;
}

/** Returns leakhound's descriptors and stdio, except output that the command redirects to a file or a program. */
export function unsealedDescriptors(members: LeakhoundMembers): Set<number> {
  const isShown = (descriptor: number): boolean => {
    const destination = destinationOf(descriptor);
    return destination === undefined || members.has('output', destination);
  };
  return new Set([...ownDescriptors, 0, ...[1, 2].filter(isShown)]);
}
