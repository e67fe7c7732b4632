import type { NodeIndex } from '../../graph/heap-graph.js';
import { pathFromBrowser } from '../page/page-path.js';
import { addonOf } from './addon-classes.js';
import type { HolderPaths } from './holder-paths.js';
import type { Hop } from './holder-tree.js';
import { isValue, Role, rolesOf } from './node-roles.js';
import { usersDefinition, wayToUsersCode } from './users-code.js';

/** A path, and the index of its marked hop. */
export interface MarkedPath {
  path: Hop[];
  cut: number;
}

/** The objects that leak together with the nodes whose holders are being searched for. */
export interface Leaking {
  nodes: ReadonlySet<NodeIndex>;
  /** True when the nodes were found from the samples in one snapshot, and not by comparing several snapshots. */
  isSampled: boolean;
  /** Whether nodes that are held like this one were seen to survive while more were added. */
  accumulates(node: NodeIndex): boolean;
}

/** Returns the path to show for a holder, marked at the growing container and ending at something the user knows. */
export function tellingPath(paths: HolderPaths, found: MarkedPath, leaking: Leaking): MarkedPath {
  const inPage = pathFromBrowser(paths, found.path, found.cut, leaking.nodes);
  if (inPage) return { path: inPage, cut: found.cut };
  const outermost = atOutermost(paths, found, leaking);
  return toAddon(paths, found, leaking) ?? toOwner(paths, toUsersCode(paths, outermost, leaking));
}

/** A bound function of Node's, such as the callback of a socket's timeout, says less than the object it is bound to. */
function toOwner({ graph }: HolderPaths, { path, cut }: MarkedPath): MarkedPath {
  const from = path[path.length - 1].to;
  const target = graph.type(from) === 'closure' ? graph.child(from, 'bound_function') : undefined;
  if (target === undefined || !graph.location(target)?.file.startsWith('node:')) return { path, cut };
  for (let edge = graph.firstEdge(from); edge < graph.endEdge(from); edge++) {
    const to = graph.edgeTarget(edge);
    if (graph.edgeName(edge) === 'bound_this' && graph.type(to) === 'object')
      return { path: [...path, { from, edge, to }], cut };
  }
  return { path, cut };
}

/** Marks the outermost growing container, since a few new entries with many parts each look like a leak of parts. */
function atOutermost({ graph, references }: HolderPaths, { path, cut }: MarkedPath, leaking: Leaking): MarkedPath {
  let reference = -1;
  for (let at = 1; at < cut; at++) {
    const { from, edge, to } = path[at];
    const kind = references.of(from, edge)?.kind;
    if (kind) reference = kind === 'element' ? at : -1;
    const isEntry = reference >= 0 && isValue(rolesOf(graph)[to]) && leaking.nodes.has(to);
    if (isEntry && leaking.accumulates(to)) return { path, cut: reference };
  }
  return { path, cut };
}

function toUsersCode({ graph, sources, references }: HolderPaths, found: MarkedPath, { nodes }: Leaking): MarkedPath {
  const { path, cut } = found;
  const entry = path.findIndex(({ to }, at) => at >= cut && isValue(rolesOf(graph)[to]));
  const owner = path.slice(0, cut + 1).findLast(({ to }) => graph.location(to)?.file.startsWith('node:') === false);
  if (entry < 0 || !owner) return found;
  if ([owner, path[path.length - 1]].some(({ to }) => usersDefinition(graph, sources, to))) return found;
  const wayThrough = (isOpen: (node: NodeIndex) => boolean): Hop[] | undefined =>
    wayToUsersCode(graph, sources, path[entry].to, (node) => nodes.has(node) && isOpen(node));
  const isCode = (node: NodeIndex): boolean => graph.type(node) === 'closure' || rolesOf(graph)[node] === Role.scope;
  // In a page, a watcher's callback is wrapped, and the watcher also points at its component, which has every function
  // of the view. So a path through functions and scopes alone is tried first.
  const way = (references.blink && wayThrough(isCode)) ?? wayThrough(() => true);
  return way ? { path: [...path.slice(0, entry + 1), ...way], cut } : found;
}

/** Prefers a path to the addon's own object. Each value it refers to has a handle too, but does not name the addon. */
function toAddon(paths: HolderPaths, { path, cut }: MarkedPath, { nodes }: Leaking): MarkedPath | undefined {
  const { graph, sources, references, tree } = paths;
  if (cut < 1 || references.of(path[cut].from, path[cut].edge)?.kind !== 'handle') return undefined;
  const tried = new Set<number>();
  for (const node of [path[cut].to, ...nodes]) {
    if (tree.parent(node) !== path[cut].from || tried.has(graph.nameIndex(node))) continue;
    tried.add(graph.nameIndex(node));
    if (addonOf(graph, sources, node)) return { path: tree.pathTo(node), cut };
  }
  return undefined;
}
