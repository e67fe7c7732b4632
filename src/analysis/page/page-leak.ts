import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { formatAmount } from '../../portable/quantities.js';
import { fingerprintOf, leakFingerprint } from '../../result/fingerprint.js';
import type { Holder, Leak, Step } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import type { Measurement, Suspect } from '../growth/suspects.js';
import { curesFor } from '../hints/rules/browser-hold.js';
import type { HolderPaths } from '../holders/holder-paths.js';
import { classOf } from '../holders/node-roles.js';
import { pathText } from '../holders/path-steps.js';
import { type BlinkNodes, Native } from './blink-nodes.js';
import { isDocument } from './dom-trees.js';
import { pageStartOf } from './page-holders.js';
import { IN_DOCUMENT } from './page-starts.js';

/** Titles that say so little that the DOM which the entries keep makes a better title. */
const SAYS_LITTLE = /^(?:<.*|Text|Comment|SVG\w+|(?:bound )?[Ff]unction|Object|Array|Proxy)$/;

/** DOM trees with the same top element. */
interface Trees {
  tops: NodeIndex[];
  name: string;
  /** The number of nodes in a typical tree. */
  size: number;
}

/** Adds a page's details to a finding: the DOM that it keeps, and the calls that gave a callback to the browser. */
export function inPageWords(
  leak: Leak,
  paths: HolderPaths,
  { members }: Suspect,
  series: readonly Measurement[],
): Leak {
  const { blink } = paths.references;
  if (!blink) return leak;
  // The object group also includes what a view creates on each visit and later releases, so filter that out.
  const earlier = series[Math.max(1, series.length - 2)] ?? series[0];
  const lasting = members.filter((node) => earlier.graph.nodeById(paths.graph.id(node)) !== undefined);
  const iterations = earlier.iteration - series[0].iteration;
  const attached = treesIn(blink, lasting, Native.attached, series[0].graph);
  const detached = treesIn(blink, lasting, Native.detached, series[0].graph);
  const hasFrames = lasting.some((node) => blink.kinds[node] === Native.detached && isDocument(paths.graph, node));
  const holders = leak.holders.map((holder) =>
    attached && pageStartOf(holder)?.key === IN_DOCUMENT ? attachedHolder(blink, holder, attached) : holder,
  );
  const start = leak.holders.map(pageStartOf).find((each) => each?.stack);
  const addedAt = paths.sources.stack(start?.stack ?? []);
  const [first] = leak.holders.map(pageStartOf);

  const isAttached = attached && holders.some((holder, at) => holder !== leak.holders[at]);
  const trees = isAttached ? attached : SAYS_LITTLE.test(leak.title) ? detached : undefined;
  const className = hasFrames ? 'Window' : (trees?.name ?? leak.className);
  const remark = hasFrames
    ? 'Each keeps the window of a removed <iframe>, with its document and all that its scripts made.'
    : detached && `Each keeps a detached ${detached.name} of ${formatAmount(detached.size, 'node')}.`;
  const rate = trees && !hasFrames && iterations > 0 && significant(trees.tops.length / iterations);
  // A view that is never cleaned up leaves several things behind, and each needs its own advice.
  const hints = new Set([...(leak.hint?.split('\n') ?? []), ...curesFor(leak.holders), remark]);
  const { raw: _, createdAt, ...rest } = leak;
  return {
    ...rest,
    ...(first?.key === 'setInterval' && { resourceType: 'interval' }),
    ...(first?.key === 'setTimeout' && { resourceType: 'timeout' }),
    title: hasFrames
      ? 'removed <iframe>'
      : trees
        ? `${isAttached ? 'attached' : 'detached'} ${trees.name}`
        : leak.title,
    className,
    fingerprint: leakFingerprint(className ?? '', holders),
    holders: holders.length === 1 ? [{ ...holders[0], freesBytes: leak.bytes }] : holders,
    ...(rate && leak.perIteration?.count
      ? {
          count: Math.round((leak.count * rate) / leak.perIteration.count),
          perIteration: { ...leak.perIteration, count: rate },
        }
      : {}),
    ...(addedAt.length > 0 ? { addedAt } : createdAt && !isAttached && { createdAt }),
    hint: [...hints].filter(Boolean).join('\n') || undefined,
  };
}

/** Finds the kind of tree that has most of an object group's DOM nodes, ignoring nodes in the `first` snapshot. */
function treesIn(
  { graph, kinds, dom }: BlinkNodes,
  lasting: readonly NodeIndex[],
  kind: number,
  first: HeapGraph,
): Trees | undefined {
  const nodes = new Set(lasting.filter((node) => kinds[node] === kind));
  const isPart = (node: NodeIndex): boolean =>
    nodes.has(node) || (kind === Native.detached && first.nodeById(graph.id(node)) === undefined);
  const sizes = new Map<NodeIndex, number>();
  for (const node of nodes) {
    const top = dom.topOf(node, isPart);
    const isWhole = kind === Native.detached && dom.parentOf(top) === undefined;
    sizes.set(top, isWhole ? dom.treeOf(top).length : (sizes.get(top) ?? 0) + 1);
  }
  const byName = new Map<string, Trees>();
  for (const [top, size] of sizes) {
    const name = classOf(graph, top).replace(/^Detached /, '');
    const trees = byName.get(name) ?? { tops: [], name, size };
    trees.tops.push(top);
    byName.set(name, trees);
  }
  return [...byName.values()].sort((a, b) => b.tops.length * b.size - a.tops.length * a.size)[0];
}

/** Describes an attached node by its place in the document, because the browser's path to it is arbitrary. */
function attachedHolder({ graph, dom }: BlinkNodes, holder: Holder, { tops, name, size }: Trees): Holder {
  const parent = dom.parentOf(tops[tops.length - 1]);
  const place = parent === undefined ? IN_DOCUMENT : `${classOf(graph, parent)} in ${IN_DOCUMENT}`;
  const steps: Step[] = [
    { kind: 'start', text: place },
    { kind: 'internal', text: `child with ${formatAmount(size, 'node')}`, className: name, remove: true },
  ];
  const { freesBytes } = holder;
  return { text: pathText(steps), steps, fingerprint: fingerprintOf(place, name), freesBytes };
}
