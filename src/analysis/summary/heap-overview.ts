import type { HeapGraph } from '../../graph/heap-graph.js';
import type { HeapTree } from '../../result/heap-report.js';
import type { HeapOverview } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import type { HolderOptions } from '../holders/holder-paths.js';
import { Holders } from '../holders/holders.js';
import { toHeapTree } from './big-holders.js';
import { buildBranches } from './branches.js';
import { ClassTable } from './class-table.js';

const isOurs = (className: string) => className.startsWith('Leakhound');

function withoutOurs(tree: HeapTree): HeapTree {
  const children = tree.children?.filter(({ className }) => !isOurs(className)).map(withoutOurs);
  return children ? { ...tree, children } : tree;
}

/** The class table and the treemap of an HTML report. They cost a dominator tree, which a verdict does not need. */
export function heapOverview(graph: HeapGraph, sources: Sources, options: HolderOptions = {}): HeapOverview {
  const table = new ClassTable(graph, sources);
  // The first entry stands for nodes of no class.
  const classes = table.summarize(sources).slice(1);
  return {
    bytes: graph.retainedSize(0),
    classes: classes.filter(({ name }) => !isOurs(name)).sort((a, b) => b.retainedBytes - a.retainedBytes),
    tree: withoutOurs(toHeapTree(buildBranches(graph, table), table, new Holders(graph, sources, options))),
  };
}
