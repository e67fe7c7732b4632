// Which accounts keep rising, by the same test of a trend as in a scan.
import { isMainThread } from 'node:worker_threads';
import { PROOF } from '../../verdict/proof.js';
import { MARGIN, trendOf } from '../../verdict/trend.js';
import type { LeakhoundMemory } from '../memory.js';
import type { LeakhoundSeries } from '../series.js';
import type { LeakhoundContainerAccount } from './containers.js';
import type { LeakhoundOpenerAccount, LeakhoundResourceAccounts } from './resources.js';

/** `isConfirmed` means that it has risen for long enough. Only a container can be a finding before that. */
export type Suspect = { series: LeakhoundSeries; isConfirmed: boolean } & (
  | { kind: 'container'; account: LeakhoundContainerAccount }
  | { kind: 'resources'; account: LeakhoundOpenerAccount | undefined }
  | { kind: 'heap' | 'resident' }
);

/** Memory with no holder must gain this share of its room, within these bounds. Traffic alone moves it by less. */
const MEMORY_PROOF = { share: 0.1, least: 32e6, most: 200e6 };
/** A connection may have this many entries in one container, such as its listeners. */
const ENTRIES_PER_CONNECTION = 4;
const LEAST_POINTS = 4;

function rises({ points, rate }: LeakhoundSeries, unit: 'entries' | 'bytes', proof: number): boolean {
  return points.length >= LEAST_POINTS && trendOf({ points, unit, rate, noise: 0, proof }) === 'rising';
}

export function findSuspects(
  memory: LeakhoundMemory,
  containers: readonly LeakhoundContainerAccount[],
  resources: LeakhoundResourceAccounts,
  confirmSeconds: number,
): Suspect[] {
  const isLong = ({ seconds }: LeakhoundSeries): boolean => seconds >= confirmSeconds;
  const openers = [...resources.openers.values()].sort((a, b) => b.refs.length - a.refs.length);
  const [handles] = openers.filter(({ tally }) => tally.type !== 'interval');
  const opensSockets = handles?.tally.type === 'socket' && rises(handles.counts, 'entries', PROOF.entries / 2);
  // What grows in step with the clients that are connected is traffic, and goes when they do.
  const followsClients = (gain: number, seconds: number): boolean =>
    !opensSockets && resources.sockets.gainOver(seconds) * ENTRIES_PER_CONNECTION >= gain;
  const grows = (series: LeakhoundSeries): boolean =>
    series.gain >= PROOF.entries && rises(series, 'entries', PROOF.entries);

  const growing = containers.filter(({ sizes }) => grows(sizes));
  const suspects: Suspect[] = growing
    .filter(({ sizes }) => !followsClients(sizes.gain, sizes.seconds))
    .map((account) => {
      const isConfirmed = account.stayedSeconds >= Math.max(confirmSeconds, MARGIN * account.longestLifetime);
      return { kind: 'container', account, series: account.sizes, isConfirmed };
    });
  for (const account of openers.filter(({ tally }) => tally.type === 'interval')) {
    const { counts: series, perSecond } = account;
    if (series.gain >= PROOF.entries && !followsClients(perSecond * series.seconds, series.seconds))
      suspects.push({ kind: 'resources', account, series, isConfirmed: isLong(series) });
  }
  const { total } = resources;
  if (grows(total) && !followsClients(total.gain, total.seconds))
    suspects.push({ kind: 'resources', account: handles, series: total, isConfirmed: isLong(total) });

  const proof = Math.min(MEMORY_PROOF.most, Math.max(MEMORY_PROOF.least, memory.firstRoom * MEMORY_PROOF.share));
  const { collected, beyondHeap } = memory;
  const isExplained = suspects.length + growing.length > 0;
  if (!isExplained && rises(collected, 'bytes', proof))
    suspects.push({ kind: 'heap', series: collected, isConfirmed: isLong(collected) });
  const isHeapLevel = MARGIN * memory.heap.gain < beyondHeap.gain;
  if (
    isMainThread &&
    isHeapLevel &&
    !suspects.some(({ kind }) => kind === 'resources') &&
    rises(beyondHeap, 'bytes', proof)
  )
    suspects.push({ kind: 'resident', series: beyondHeap, isConfirmed: isLong(beyondHeap) });
  return suspects;
}
