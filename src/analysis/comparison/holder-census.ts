import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { leakFingerprint } from '../../result/fingerprint.js';
import { mergeLeaks } from '../../result/merge-leaks.js';
import type { Leak } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import type { HolderOptions, HolderPaths } from '../holders/holder-paths.js';
import { Holders } from '../holders/holders.js';
import { classOf, isValue, Role, rolesOf } from '../holders/node-roles.js';
import { evenSample } from '../summary/group-sizes.js';
import { isRuntimes, START_UP_BYTES } from '../summary/start-up.js';

/** The values of one class that are held in one way, with the engine's nodes under them. */
interface Holding {
  key: string;
  count: number;
  bytes: number;
  /** The holding that retains the first of these values. It always comes earlier in the list. */
  owner: Holding | undefined;
  nodes: NodeIndex[];
  isPrimitive: boolean;
}

/** Two runs of one program differ by less than this in any one holding. */
const MIN_GAINED_BYTES = 4000;
const MAX_EXPLAINED = 50_000;

/** Finds what the second heap holds more of than the first, holder by holder, when the snapshots share no ids. */
export function compareByHolder(
  before: HeapGraph,
  after: HeapGraph,
  sources: Sources,
  limit: number,
  options: HolderOptions,
): Leak[] {
  const old = takeHoldings(new Holders(before, sources));
  const holders = new Holders(after, sources, options);
  const gainOf = (holding: Holding, figure: 'count' | 'bytes') =>
    holding[figure] - (old.get(holding.key)?.[figure] ?? 0);

  // One collection's entries, keys, table and all that they hold are one finding, named after the heaviest entries.
  const findings = new Map<Holding, Map<Holding, number>>();
  const places = new Map<Holding, { place: Holding; head: Holding }>();
  for (const holding of takeHoldings(holders).values()) {
    const { owner } = holding;
    const multiplied = (each: Holding) => gainOf(each, 'count') > 0 && each.count > 1;
    const own = { place: multiplied(holding) && owner ? owner : holding, head: holding };
    const { place, head } = (owner && multiplied(owner) && places.get(owner)) || own;
    places.set(holding, { place, head });
    const heads = findings.get(place) ?? new Map<Holding, number>();
    findings.set(place, heads.set(head, (heads.get(head) ?? 0) + gainOf(holding, 'bytes')));
  }

  const ranked = Array.from(findings, ([place, heads]) => {
    const weight = (head: Holding) => (heads.get(head) ?? 0) / (head === place || head.isPrimitive ? 4 : 1);
    const head = [...heads.keys()].reduce((a, b) => (weight(b) > weight(a) ? b : a));
    return { head, bytes: [...heads.values()].reduce((a, b) => a + b) };
  });
  const leaks = ranked
    .filter(({ bytes }) => bytes >= MIN_GAINED_BYTES)
    // Hash tables have a different order in each process, so Node's shared objects are reached by different paths.
    .filter(({ head, bytes }) => bytes >= START_UP_BYTES.table || !isRuntimes(holders, head.nodes[0]))
    .sort((a, b) => b.bytes - a.bytes)
    .slice(0, limit)
    .map(({ head, bytes }): Leak => {
      const className = classOf(after, head.nodes[0]);
      const count = gainOf(head, 'count');
      const named = (name: string) => ({ title: count > 0 ? name : `larger ${name}`, className: name });
      const written = holders.names.classOf(head.nodes[0]);
      const explained = holders.explain(evenSample(head.nodes, MAX_EXPLAINED));
      const found = explained.holders.map((holder) => ({
        ...holder,
        freesBytes: Math.min(bytes, holder.freesBytes ?? 0),
      }));
      return {
        kind: 'growth',
        fingerprint: leakFingerprint(className, found),
        ...named(written),
        ...(written !== className && { raw: named(className) }),
        count: Math.max(1, count),
        bytes,
        holders: found,
        ...(explained.cycle && { cycle: explained.cycle }),
      };
    });
  return mergeLeaks(leaks);
}

/** Groups values under keys that contain no ids. Values that only V8 holds, such as compiled code, are left out. */
function takeHoldings({ graph, tree, signatures }: HolderPaths): Map<string, Holding> {
  const roles = rolesOf(graph);
  const byKey = new Map<string, Holding>();
  const list: (Holding | undefined)[] = [undefined];
  const known = new Map<number, number>();
  const ofNode = new Int32Array(graph.nodeCount);
  for (let position = 1; position < tree.engineHeldFrom; position++) {
    const node = tree.order[position];
    const parent = tree.parent(node);
    ofNode[node] = ofNode[parent];
    // The parts of a concatenated string do not count as separate values.
    if (isValue(roles[node]) && roles[parent] !== Role.primitive) {
      const kind = roles[node] === Role.object ? graph.nameIndex(node) : graph.stringCount + roles[node];
      const shortKey = signatures.of(node) * (graph.stringCount + Role.own) + kind;
      if (!known.has(shortKey)) {
        const key = `${signatures.text(signatures.of(node)).replace(/@\d+/g, '')} ${classOf(graph, node)}`;
        const isPrimitive = roles[node] === Role.primitive;
        const holding = byKey.get(key) ?? {
          key,
          count: 0,
          bytes: 0,
          owner: list[ofNode[parent]],
          nodes: [],
          isPrimitive,
        };
        byKey.set(key, holding);
        known.set(shortKey, list.push(holding) - 1);
      }
      ofNode[node] = known.get(shortKey) ?? 0;
      const holding = list[ofNode[node]];
      if (holding) holding.count = holding.nodes.push(node);
    }
    const holding = list[ofNode[node]];
    if (holding) holding.bytes += graph.selfSize(node);
  }
  return byKey;
}
