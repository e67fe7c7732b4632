import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Growth } from '../growth/growth.js';
import type { PileShape } from '../growth/pile-shape.js';
import type { ReceiverNode } from '../growth/receivers.js';
import type { Measurement, Suspect } from '../growth/suspects.js';
import { HolderTree } from '../holders/holder-tree.js';
import { isValue, rolesOf } from '../holders/node-roles.js';
import { BlinkNodes, Native } from './blink-nodes.js';
import { IN_DOCUMENT, type PageStart } from './page-starts.js';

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

/** How the browser holds a pile's entries, if it is the browser that does. */
export function pageStartOfPile({ holders }: Growth, { heads }: PileShape): PageStart | undefined {
  const path = holders.tree.pathTo(heads[heads.length - 1]);
  const start = holders.starts.onPath(path, path.length - 1);
  return start.index === path.length - 1 ? start.page : undefined;
}

/** A container that stays can be made to look full, and the browser's lists of callbacks have no limit. */
export function isUntestable(growth: Growth, shape: PileShape, containers: readonly ReceiverNode[]): boolean {
  const { graph, references } = growth.holders;
  if (!references.blink) return false;
  const [{ graph: first }] = growth.series;
  if (containers.length > 0) return containers.every(({ node }) => first.nodeById(graph.id(node)) === undefined);
  return (pageStartOfPile(growth, shape)?.key ?? IN_DOCUMENT) === IN_DOCUMENT;
}
