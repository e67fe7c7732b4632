import type { HeapGraph, NodeId } from '../../graph/heap-graph.js';
import { DEFAULT_TOP, type HeapSummary } from '../../result/heap-report.js';
import type { Sources } from '../../sources/sources.js';
import type { HolderOptions } from '../holders/holder-paths.js';
import { Holders } from '../holders/holders.js';
import { localsOf, rootAtLocals } from '../holders/stack-roots.js';
import { findBigHolders, toHeapTree } from './big-holders.js';
import { buildBranches } from './branches.js';
import { ClassTable } from './class-table.js';
import { findCollections } from './collections.js';
import { findDetachedTrees } from './detached-trees.js';
import { findCopies, listCopies } from './duplicate-strings.js';
import { candidatesFor, Listing } from './listing.js';
import { Loops } from './loops.js';
import { whyClassIsAlive, whyNodeIsAlive } from './why-alive.js';

/** Locals with a smaller share of the heap, like those of the snapshot call, are not worth a second walk to name. */
const LOCAL_SHARE = 0.001;

export interface SummaryOptions extends HolderOptions {
  name: string;
  /** The maximum length of each list except the list of classes. */
  top?: number;
  /** Also list the small tables, strings and cycles that every Node process has. */
  withStartUp?: boolean;
  /** Classes and nodes for which to say why they are alive. */
  classNames?: readonly string[];
  ids?: readonly NodeId[];
  /** The promise that `loadAndIndex` returns. */
  indexed?: Promise<void>;
  onPhase?: (phase: string) => void;
}

export async function summarizeHeap(graph: HeapGraph, sources: Sources, options: SummaryOptions): Promise<HeapSummary> {
  const { name, top = DEFAULT_TOP, showStrings = false, classNames = [], ids = [], onPhase } = options;
  onPhase?.('Finding paths');
  let holders = new Holders(graph, sources, options);
  const table = new ClassTable(graph, sources);
  const copies = findCopies(graph, candidatesFor(top));
  onPhase?.('Finding cycles');
  const loops = new Loops(table, holders);

  onPhase?.('Computing retained sizes');
  await options.indexed;
  const locals = localsOf(holders.tree);
  const least = classNames.length + ids.length > 0 ? 0 : graph.retainedSize(0) * LOCAL_SHARE;
  if (locals.some((node) => graph.retainedSize(node) >= least)) {
    rootAtLocals(graph, locals);
    holders = new Holders(graph, sources, options);
  }
  const listing = new Listing(holders, top, options.withStartUp === true);
  const classes = table.summarize(sources);
  const answers = [
    ...classNames.flatMap((className) => whyClassIsAlive(className, table, classes, holders)),
    ...ids.map((id) => whyNodeIsAlive(id, table, holders, showStrings)),
  ];
  const branches = buildBranches(graph, table);
  return {
    schemaVersion: 1,
    name,
    nodes: graph.nodeCount,
    edges: graph.edgeCount,
    bytes: graph.retainedSize(0),
    classes: classes.slice(1).sort((a, b) => b.retainedBytes - a.retainedBytes),
    holders: findBigHolders(branches, table, listing),
    collections: findCollections(table, listing),
    duplicateStrings: listCopies(copies, listing, showStrings),
    cycles: loops.list(listing),
    detachedTrees: findDetachedTrees(table, listing),
    tree: toHeapTree(branches, table, holders),
    ...(answers.length > 0 && { answers }),
  };
}
