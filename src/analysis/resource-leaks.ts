import type { Frame } from '../runtime/frame.js';
import { formatDuration } from '../runtime/quantities.js';
import type { Sources } from '../runtime/sources.js';
import { fingerprintOf, siteName } from './fingerprint.js';
import type { ResourceTally } from './inventory.js';
import { mergeLeaks } from './merge-leaks.js';
import type { Holder, Leak } from './result.js';

const CURES: Record<ResourceTally['type'], string> = {
  timeout: 'Pass it to clearTimeout when it is no longer needed.',
  interval: 'An interval runs until it is passed to clearInterval; unref() does not free it.',
  socket: 'End or destroy the socket on every path, errors included, or reuse one.',
  server: 'Call close() on the server.',
  descriptor: 'Close the file, or destroy its stream, on every path, errors and aborts included.',
  watcher: 'Call close() on the watcher, or unwatchFile.',
  port: 'A port with a listener stays open until close() is called on it or on its other end.',
  'child process': 'Kill the child process, or let it end, and wait for its exit.',
  worker: 'Call terminate() on the worker, or let it end.',
};

/** One finding for each place that left resources open. */
export function findResourceLeaks(resources: readonly ResourceTally[], sources: Sources): Leak[] {
  return mergeLeaks(resources.map((tally) => resourceLeak(tally, sources)));
}

export function resourceLeak(tally: ResourceTally, sources: Sources): Leak {
  const createdAt = sources.stack(tally.stack);
  const fingerprint = fingerprintOf(tally.type, siteName(createdAt));
  const holder: Holder = {
    text: tally.description,
    steps: [{ kind: 'start', text: tally.description, remove: true }],
    fingerprint,
  };
  const opener = openerOf(tally.stack, sources);
  const owner = opener && sources.packageOf(opener.file);
  if (owner) holder.package = owner;
  return {
    kind: 'resource',
    fingerprint,
    title: tally.type === 'descriptor' ? 'file descriptor' : tally.type,
    count: tally.count,
    bytes: 0,
    holders: [holder],
    ...(createdAt.length > 0 && { createdAt }),
    hint: resourceHint(tally),
    resourceType: tally.type,
  };
}

/** The innermost frame outside Node: the code that asked for the resource. */
export function openerOf(stack: readonly Frame[], sources: Sources): Frame | undefined {
  for (const frame of stack) {
    const [located] = sources.stack([frame]);
    if (located) return located;
  }
  return undefined;
}

export function resourceHint({ type, delayMs }: ResourceTally): string {
  const when =
    type === 'timeout' && delayMs
      ? `Each holds its callback until it fires, ${formatDuration(delayMs)} after it was set. `
      : '';
  return when + CURES[type];
}
