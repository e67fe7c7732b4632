import type { Growth } from '../analysis/growth/growth.js';
import { ownerOf, type ReceiverNode, receiversOf } from '../analysis/growth/receivers.js';
import { gainOf, gains, type Suspect } from '../analysis/growth/suspects.js';
import { hasEntries, hasTurnedOver } from '../analysis/growth/turnover.js';
import { slotBytesOf } from '../analysis/growth/written-suspects.js';
import { addonOf } from '../analysis/holders/addon-classes.js';
import { classOf } from '../analysis/holders/node-roles.js';
import { isNodesOwn } from '../analysis/inventory/resource-leaks.js';
import { attachedLabel, isUntestable } from '../analysis/page/page-suspects.js';
import type { NodeIndex } from '../graph/heap-graph.js';
import { fingerprintOf } from '../result/fingerprint.js';
import type { SuspectFacts } from '../verdict/evidence.js';
import { PROOF } from '../verdict/proof.js';

/** A suspect that an attribution found: its nodes in the snapshot, and the facts that the verdict uses. */
export interface Named {
  growth: Growth;
  suspect: Suspect;
  facts: SuspectFacts;
  /** The native bytes per iteration that the snapshot shows for it, beyond the bytes in `facts`. */
  nativeBytes: number;
  /** Its containers come first, in the order of its `countRates`. */
  receivers: ReceiverNode[];
}

export const isCounted = ({ entries, gained }: ReceiverNode): boolean => entries !== undefined || gained !== undefined;

/** The node that identifies a cache: the container's owner if that is a class instance, or else the container. */
export function cacheOf({ holders: { tree, graph } }: Growth, container: NodeIndex): NodeIndex {
  const owner = ownerOf(tree, container);
  const isInstance = graph.type(owner) === 'object' && graph.location(owner) && classOf(graph, owner) !== 'Object';
  // The body of an ES module is a generator, and its variables have nothing to do with each other.
  return isInstance && !/^Leakhound|Generator$/.test(graph.name(owner)) ? owner : container;
}

/** The share of a suspect that is Node's own native objects, whose sizes a snapshot has too. */
function nativeShare({ holders: { graph } }: Growth, { members }: Suspect): number {
  const size = (nodes: NodeIndex[]): number => nodes.reduce((sum, node) => sum + graph.selfSize(node), 0);
  const native = members.filter((node) => graph.type(node) === 'native' && graph.name(node).startsWith('Node / '));
  return size(native) / (size(members) || 1);
}

/** Whether the suspect holds a buffer, a native object of Node's or an addon's, or an object with a finalizer. */
function hasNativeSide({ holders: { graph }, sources }: Growth, { members }: Suspect): boolean {
  const oneOfEachName = new Map(members.map((node) => [graph.type(node) === 'object' ? graph.name(node) : node, node]));
  return [...oneOfEachName.values()].some(
    (node) =>
      graph.type(node) === 'native' ||
      (!graph.type(node).includes('string') && /External|Foreign|WeakCell|Script/.test(graph.name(node))) ||
      addonOf(graph, sources, node) !== undefined,
  );
}

/** Whether it is a native object, such as an HTTP/2 session, whose buffers grew a little. Native memory covers that. */
export function isNativeSlack(growth: Growth, suspect: Suspect): boolean {
  return suspect.basis === 'bytes' && gainOf(suspect.bytes) < PROOF.bytes && nativeShare(growth, suspect) > 0.5;
}

/** `seenBytes` is how much the memory readings rose per iteration during the rounds. */
export function toNamed(
  growth: Growth,
  suspect: Suspect,
  id: number,
  rounds: [number, number],
  seenBytes: number,
): Named {
  const { holders, iterations } = growth;
  const shape = growth.shapeOf(suspect);
  const receivers = shape ? receiversOf(holders.tree, suspect, shape) : [];
  const containers = receivers.filter(({ entries }) => entries !== undefined);
  const entries = growth.entries(suspect);
  const perUnit = entries === undefined ? 1 : entries / gainOf(suspect.amounts);
  const gained = gains(suspect.amounts).map((gain) => gain * perUnit);
  const [first, second] =
    gained.length === 2 ? gained.map((gain, at) => gain / rounds[at]) : [0, 0].fill(gained[0] / iterations);
  const entryRate = entries === undefined ? undefined : Math.max(second, entries / iterations);
  const allBytes = Math.max(0, gainOf(suspect.bytes)) / iterations;
  // V8 is told of only some native objects. Those that the memory readings did not show count as native memory.
  const unseen = Math.min(allBytes * nativeShare(growth, suspect), allBytes - seenBytes);
  const nativeBytes = unseen > allBytes / 2 ? unseen : 0;
  const bytesPerIteration = allBytes - nativeBytes;
  const [resource] = suspect.resources;
  const rateOf = ({ node, entries = 0, gained }: ReceiverNode): number => {
    if (gained !== undefined) return gained / iterations;
    if (entryRate === undefined) return bytesPerIteration / slotBytesOf(holders.graph, node);
    return Math.min(entryRate, (entries * (suspect.scale ?? 1)) / iterations);
  };
  const turnedOver =
    suspect.containers?.some(({ lostOldest }) => lostOldest) ||
    (hasEntries(suspect) && growth.series.length > 1 && hasTurnedOver(suspect, growth.series));
  const shown = containers.length > 0 ? cacheOf(growth, containers[0].node) : shape?.heads[0];
  const holder = !resource || containers.length > 0 ? holders.pathTo(shown ?? 0) : undefined;
  const isField = containers.length === 0 && receivers.some(({ field }) => field);
  const facts: SuspectFacts = {
    id,
    // Hashed, since a key may have a name in it that exists only at run time.
    keys: suspect.keys.map((key) => fingerprintOf(key)),
    label: (shape && attachedLabel(growth, shape)) ?? holder?.text ?? resource?.description ?? 'Something',
    rates: [first, second],
    ...(entryRate !== undefined && { entryRate }),
    bytesPerIteration,
    countRates: [...receivers.filter(isCounted).map(rateOf), ...(resource ? [entryRate ?? 0] : [])],
    hasContainer: containers.length > 0,
    ...(turnedOver && { turnedOver: true }),
    ...(suspect.containers?.some(({ isUnrooted }) => isUnrooted) && { unrooted: true }),
    ...(resource && { resource: resource.type }),
    ...(suspect.resources.length === 0 && !hasNativeSide(growth, suspect) && { isPlain: true }),
    ...(suspect.resources.length === 0 && holder && isNodesOwn(holder) && { nodesOwn: true }),
    ...((isField || (shape && isUntestable(growth, shape, containers))) && { untestable: true }),
    ...(growth.tracked(suspect).size > 0 && { tracked: true }),
  };
  return { growth, suspect, facts, receivers, nativeBytes };
}
