import type { NodeIndex } from '../../graph/heap-graph.js';
import { WEB_ADDRESS } from '../../sources/source-map.js';
import type { GroupShape } from '../growth/group-shape.js';
import type { Growth } from '../growth/growth.js';
import { ownerOf, type ReceiverNode } from '../growth/receivers.js';
import { gainOf, gains, type Measurement, type Suspect } from '../growth/suspects.js';
import { hasTurnedOver } from '../growth/turnover.js';
import { HolderTree } from '../holders/holder-tree.js';
import type { Holders } from '../holders/holders.js';
import { classOf, isValue, Role, rolesOf } from '../holders/node-roles.js';
import { BlinkNodes, Native } from './blink-nodes.js';
import { IN_DOCUMENT, type PageStart } from './page-starts.js';

/** A smaller gain is put down to a table that was rehashed or a string that was flattened. */
const TABLE_STEP_BYTES = 8e3;
/** Room for a key, a pair of coordinates and spare table capacity. React Router's records took 20 to 60 bytes. */
const RECORD_BYTES = 128;

/** Whether an object group is compiled code or a browser table, such as its record of each click and request. */
export function isBrowsersOwn({ members, basis }: Suspect, series: readonly Measurement[]): boolean {
  const { graph } = series[series.length - 1];
  const blink = BlinkNodes.of(graph);
  if (!blink || basis === 'resources') return false;
  const [tree, roles] = [HolderTree.of(graph), rolesOf(graph)];
  if (members.every((node) => tree.isEngineHeld(node))) return true;
  if (basis === 'objects') return false;
  const isPages = (node: NodeIndex): boolean => {
    let owner = node;
    while (owner !== 0 && !isValue(roles[owner]) && blink.kinds[owner] !== Native.internal) owner = tree.parent(owner);
    return owner !== 0 && blink.kinds[owner] <= Native.system && !tree.isEngineHeld(node);
  };
  const bytes = (nodes: NodeIndex[]): number => nodes.reduce((sum, node) => sum + graph.selfSize(node), 0);
  return bytes(members.filter(isPages)) < bytes(members) / 2;
}

/**
 * Whether an object group is only the varying state that the latest visit left, such as a framework's spare tree or
 * scratch list. A leak keeps objects from earlier rounds or, if state is copied whole, grows with the iterations.
 */
export function isLatestState(suspect: Suspect, series: readonly Measurement[]): boolean {
  if (suspect.basis === 'bytes') return gainOf(suspect.bytes) < TABLE_STEP_BYTES;
  if (suspect.basis !== 'objects' || !hasTurnedOver(suspect, series)) return false;
  const lengths = gains(series.map(({ iteration }) => iteration));
  const rates = gains(suspect.amounts).map((gain, at) => gain / lengths[at]);
  return Math.min(...rates) < Math.max(1, ...rates) / 2;
}

/**
 * Returns the holder of an object group that gains a few bytes of plain data per iteration, unless it is known to be
 * the user's. In a page that navigates, a router keeps such data for each history entry, such as its scroll position.
 */
export function smallRecordsHolder(
  { members, basis, bytes }: Suspect,
  series: readonly Measurement[],
  holders: Holders,
): string | undefined {
  const { graph, tree } = holders;
  const roles = rolesOf(graph);
  const iterations = gainOf(series.map(({ iteration }) => iteration));
  const values = members.filter((node) => isValue(roles[node]));
  const isData = (node: NodeIndex): boolean =>
    roles[node] === Role.primitive || /^(Object|Array)$/.test(classOf(graph, node));
  if (basis !== 'objects' || gainOf(bytes) > iterations * RECORD_BYTES || !values.every(isData)) return undefined;
  const holder = values.length > 0 ? holders.pathTo(ownerOf(tree, values[values.length - 1])) : undefined;
  const file = holder?.steps.findLast(({ location }) => location)?.location?.file ?? '';
  return holder?.package || holders.sources.packageOf(file) || WEB_ADDRESS.test(file) ? holder?.text : undefined;
}

/** Returns how the browser holds an object group's entries, or undefined if something else holds them. */
export function pageStartOfGroup({ holders }: Growth, { heads }: GroupShape): PageStart | undefined {
  const path = holders.tree.pathTo(heads[heads.length - 1]);
  const start = holders.starts.onPath(path, path.length - 1);
  return start.index === path.length - 1 ? start.page : undefined;
}

/** Labels a group of attached nodes by their class, because the browser's path to them is uninformative. */
export function attachedLabel(
  { holders: { graph, references } }: Growth,
  { heads: [head] }: GroupShape,
): string | undefined {
  return references.blink?.kinds[head] === Native.attached ? `${classOf(graph, head)} in ${IN_DOCUMENT}` : undefined;
}

/**
 * Whether a suspect in a page may have a limit that only running can reach. This excludes a container that stays, which
 * can be made to look full, and the browser's lists of callbacks, which have no limit.
 */
export function isUntestable(growth: Growth, shape: GroupShape, containers: readonly ReceiverNode[]): boolean {
  const { graph, references } = growth.holders;
  if (!references.blink) return false;
  const [{ graph: first }] = growth.series;
  if (containers.length > 0) return containers.every(({ node }) => first.nodeById(graph.id(node)) === undefined);
  return (pageStartOfGroup(growth, shape)?.key ?? IN_DOCUMENT) === IN_DOCUMENT;
}
