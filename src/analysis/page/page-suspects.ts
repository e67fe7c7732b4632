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

/** A table or a string that gains less has rehashed, or was flattened. */
const TABLE_STEP_BYTES = 8e3;
/** A key and a pair of coordinates, with their table's spare room. React Router's took 20 to 60 bytes. */
const RECORD_BYTES = 128;

/** Whether a pile is compiled code, or a table of the browser's, such as its record of each click and request. */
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
 * Whether a pile is what the latest visit left, which varies in size, and is a framework's spare tree or scratch list.
 * A leak keeps the objects of earlier rounds or, where state is copied whole, gains in step with the iterations.
 */
export function isLatestState(suspect: Suspect, series: readonly Measurement[]): boolean {
  if (suspect.basis === 'bytes') return gainOf(suspect.bytes) < TABLE_STEP_BYTES;
  if (suspect.basis !== 'objects' || !hasTurnedOver(suspect, series)) return false;
  const lengths = gains(series.map(({ iteration }) => iteration));
  const rates = gains(suspect.amounts).map((gain, at) => gain / lengths[at]);
  return Math.min(...rates) < Math.max(1, ...rates) / 2;
}

/**
 * The holder of a pile of a few bytes of plain data for each iteration, unless it is known to be the user's own. In a
 * page that navigates, that is what a router keeps for each entry of the history, such as its scroll position.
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

/** How the browser holds a pile's entries, if it is the browser that does. */
export function pageStartOfGroup({ holders }: Growth, { heads }: GroupShape): PageStart | undefined {
  const path = holders.tree.pathTo(heads[heads.length - 1]);
  const start = holders.starts.onPath(path, path.length - 1);
  return start.index === path.length - 1 ? start.page : undefined;
}

/** The way by which the browser gets to a node in the document says nothing. */
export function attachedLabel(
  { holders: { graph, references } }: Growth,
  { heads: [head] }: GroupShape,
): string | undefined {
  return references.blink?.kinds[head] === Native.attached ? `${classOf(graph, head)} in ${IN_DOCUMENT}` : undefined;
}

/** A container that stays can be made to look full, and the browser's lists of callbacks have no limit. */
export function isUntestable(growth: Growth, shape: GroupShape, containers: readonly ReceiverNode[]): boolean {
  const { graph, references } = growth.holders;
  if (!references.blink) return false;
  const [{ graph: first }] = growth.series;
  if (containers.length > 0) return containers.every(({ node }) => first.nodeById(graph.id(node)) === undefined);
  return (pageStartOfGroup(growth, shape)?.key ?? IN_DOCUMENT) === IN_DOCUMENT;
}
