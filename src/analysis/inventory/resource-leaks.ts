import type { Frame } from '../../portable/frame.js';
import { formatDuration } from '../../portable/quantities.js';
import { fingerprintOf, siteName } from '../../result/fingerprint.js';
import { mergeLeaks } from '../../result/merge-leaks.js';
import type { Holder, Leak } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import { pathText } from '../holders/path-steps.js';
import { pageStartOf } from '../page/page-holders.js';
import type { ResourceTally } from './inventory.js';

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
  'animation frame':
    'This loop asks for another frame on each frame. Call cancelAnimationFrame when the view goes away.',
  'object URL': 'The browser keeps the bytes of an object URL until it is passed to URL.revokeObjectURL.',
};

const TITLES: Partial<typeof CURES> = { descriptor: 'file descriptor', port: 'message port' };

/** A leak with the details of its resources that ignore rules can match on. */
export interface ResourceLeak extends Leak {
  /** The range of delays, if the resources are timers. */
  delayMs?: { min: number; max: number };
  /** Absent for descriptors, and when only some are unref'd. */
  unref?: boolean;
}

/** Returns one finding for each place in the code that left resources open. */
export function findResourceLeaks(resources: readonly ResourceTally[], sources: Sources): Leak[] {
  return mergeResourceLeaks(resources.map((tally) => resourceLeak(tally, sources)));
}

export function mergeResourceLeaks(leaks: readonly ResourceLeak[]): ResourceLeak[] {
  return mergeLeaks(leaks).map(({ delayMs: _, unref, ...merged }: ResourceLeak) => {
    const parts = leaks.filter(({ fingerprint }) => fingerprint === merged.fingerprint);
    const delays = parts.flatMap(({ delayMs }) => (delayMs ? [delayMs.min, delayMs.max] : [])).sort((a, b) => a - b);
    return {
      ...merged,
      ...(delays.length > 0 && { delayMs: { min: delays[0], max: delays[delays.length - 1] } }),
      ...(unref !== undefined && parts.every((part) => part.unref === unref) && { unref }),
    };
  });
}

export function resourceLeak(tally: ResourceTally, sources: Sources): ResourceLeak {
  const createdAt = sources.stack(tally.stack);
  const fingerprint = fingerprintOf(tally.type, siteName(sources.rawStack(tally.stack)));
  const holder: Holder = {
    text: tally.description,
    steps: [{ kind: 'start', text: tally.description, remove: true }],
    fingerprint,
  };
  const libraryLine = libraryLineOf(tally.stack, sources);
  if (libraryLine) holder.package = libraryLine.package;
  return {
    kind: 'resource',
    fingerprint,
    title: TITLES[tally.type] ?? tally.type,
    count: tally.count,
    bytes: 0,
    holders: [holder],
    ...(createdAt.length > 0 && { createdAt }),
    ...(libraryLine && { libraryLine }),
    hint: resourceHint(tally),
    resourceType: tally.type,
    ...(tally.delayMs !== undefined && { delayMs: { min: tally.delayMs, max: tally.delayMs } }),
    ...(tally.type !== 'descriptor' && { unref: !tally.refed }),
  };
}

/**
 * Puts the resource's description in place of the timers and handles that these holders start at. The path from there
 * is kept if it leads somewhere that the user knows: to a timer's callback, or to a tracked instance.
 */
export function withResource(holders: Holder[], tally: ResourceTally, sources: Sources, tracked: boolean): Holder[] {
  const open = holders.filter(isOpenThing);
  // Node's lists of open resources, which differ between its versions, release the resource when it is closed.
  const others = holders.filter((holder) => !isOpenThing(holder) && !isNodesOwn(holder));
  const [plain] = resourceLeak(tally, sources).holders;
  const path = open.find(({ steps }) => tracked || steps[0].className === 'Timeout');
  const freesBytes = Math.max(0, ...open.map((holder) => holder.freesBytes ?? 0));
  if (!path) return [{ ...plain, ...(others.length === 0 && freesBytes > 0 && { freesBytes }) }, ...others];
  const steps = [{ ...path.steps[0], text: tally.description }, ...path.steps.slice(1)];
  return [{ ...path, steps, text: pathText(steps), fingerprint: plain.fingerprint }, ...others];
}

/** The innermost frame outside Node: the code that asked for the resource. */
export function openerOf(stack: readonly Frame[], sources: Sources): Frame | undefined {
  for (const frame of stack) {
    const [located] = sources.stack([frame]);
    if (located) return located;
  }
  return undefined;
}

/** The innermost frame outside Node, if it is a package's. */
export function libraryLineOf(stack: readonly Frame[], sources: Sources): Leak['libraryLine'] {
  const generated = stack.find((frame) => sources.stack([frame]).length > 0);
  const owner = generated && sources.packageOf(sources.locate(generated).file);
  return owner && { ...sources.locateReadable(generated), name: sources.stack([generated])[0].name, package: owner };
}

export function resourceHint({ type, delayMs }: ResourceTally): string {
  const when =
    type === 'timeout' && delayMs
      ? `Each holds its callback until it fires, ${formatDuration(delayMs)} after it was set. `
      : '';
  return when + CURES[type];
}

export function isNodesOwn({ steps: [start] }: Holder): boolean {
  return start.text === 'V8 internals' || (start.location?.file.startsWith('node:') ?? false);
}

function isOpenThing({ steps: [start] }: Holder): boolean {
  return start.remove === true && !start.location && !/^(context|globalThis)/.test(start.text);
}

/** Drops findings on what only Node keeps per leaked resource, such as a worker's ports. Closing it frees them. */
export function withoutPlumbing(leaks: Leak[]): Leak[] {
  const rates = leaks.filter(({ resourceType }) => resourceType).map(({ perIteration }) => perIteration?.count);
  const isPlumbing = ({ kind, holders, perIteration }: Leak): boolean =>
    kind === 'growth' &&
    rates.includes(perIteration?.count) &&
    holders.every((holder) => isNodesOwn(holder) || (isOpenThing(holder) && !pageStartOf(holder)));
  return leaks.filter((leak) => !isPlumbing(leak));
}
