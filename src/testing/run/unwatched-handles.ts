import { ChildProcess } from 'node:child_process';
import net from 'node:net';
import { describeChild, describeServer, describeSocket, type Handle } from '../../runtime/resources/describe-handle.js';
import type { OpenResource } from '../../runtime/resources.js';

type Owner = { _handle?: Handle | null; fd?: number };

function describe(owner: Owner): OpenResource | [] {
  const handle = owner._handle;
  if (!handle?.hasRef()) return [];
  const known = { serial: -1, stack: [], refed: true };
  if (owner instanceof net.Server) return { ...known, type: 'server', description: describeServer(handle, owner) };
  if (owner instanceof ChildProcess) return { ...known, type: 'child process', description: describeChild(owner) };
  // Standard streams and the pipes to a child have no peer.
  if (!(owner instanceof net.Socket) || !owner.remotePort) return [];
  return { ...known, type: 'socket', ...describeSocket(handle, owner) };
}

/**
 * Finds the open servers, connections and child processes that were opened before the watch began, and so have no
 * stack. Returns a function that lists the ones that are still open.
 */
export function unwatchedHandles(watched: OpenResource[]): () => OpenResource[] {
  const known = new Set(watched.map(({ ref }) => ref?.deref()));
  const active = (process as { _getActiveHandles?(): Owner[] })._getActiveHandles?.() ?? [];
  const owners = active.filter((owner) => !known.has(owner));
  return () => owners.flatMap(describe);
}
