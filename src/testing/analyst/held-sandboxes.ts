import { HolderPaths } from '../../analysis/holders/holder-paths.js';
import type { Hop } from '../../analysis/holders/holder-tree.js';
import { textOf } from '../../analysis/holders/node-roles.js';
import type { Start } from '../../analysis/holders/path-start.js';
import type { InstanceTally } from '../../analysis/inventory/inventory.js';
import { locateInventory } from '../../analysis/inventory/locate-inventory.js';
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { loadGraph } from '../../graph/load-graph.js';
import { groupBy } from '../../portable/group-by.js';
import { applyRules } from '../../project/ignore.js';
import { leakFingerprint } from '../../result/fingerprint.js';
import type { Leak, Result } from '../../result/result.js';
import { isOwnFile } from '../../runtime/own-files.js';
import { Sources } from '../../sources/sources.js';
import type { Outcome } from '../leak-error.js';
import { isRunnerFile } from '../runner-code.js';
import { toOutcome } from './message.js';
import type { SandboxesJob } from './protocol.js';
import { SandboxBorders } from './sandbox-borders.js';

const TITLE = 'finished test file';
/** Causes are limited because each one costs a walk over the graph. */
const MAX_CAUSES = 5;
const HINTS = {
  many: 'Each test file loads its modules anew, but the holder is shared by all test files. Remove the reference in afterAll, or add it only once.',
  one: 'This outlives the test file that made it. Undo it in afterAll.',
};

/** Finds the first function or class on the path, from index `from` on, that is defined outside Node's own code. */
function makerOf(graph: HeapGraph, path: Hop[], from: number) {
  for (const { to } of path.slice(from)) {
    const location = graph.location(to);
    if (location && !location.file.startsWith('node:')) {
      return { ...location, name: graph.type(to) === 'closure' ? graph.name(to) : '' };
    }
  }
  return undefined;
}

/** Starts a path at a core module under its own name, and not at whichever package has it in a variable. */
function coreModuleOn(graph: HeapGraph, path: Hop[], before: number): Start | undefined {
  const index = path
    .slice(0, before)
    .findLastIndex(({ from, edge }) => graph.name(from) === 'BuiltinModule' && graph.edgeName(edge) === 'exports');
  const id = index < 0 ? undefined : textOf(graph, graph.child(path[index].from, 'id'));
  if (!id || id.startsWith('internal/')) return undefined;
  const text = `require('node:${id}')`;
  return { index, step: { kind: 'start', text }, key: text, known: true };
}

/** Describes one reference from outside into a finished sandbox, or returns undefined if the runner caused it. */
function describeEntry(paths: HolderPaths, borders: SandboxBorders, entry: Hop) {
  const { graph, sources } = paths;
  const path = [...borders.outside.pathTo(entry.from), entry];
  // Wrappers form a chain whose first link belongs to the running file, so cut where the path enters any sandbox.
  const cut = path.findIndex(({ to }) => borders.sandboxOf(to) !== undefined);
  const maker = makerOf(graph, path, cut);
  const keeper = makerOf(graph, path.slice(0, cut).reverse(), 0);
  if ([maker, keeper].some((code) => code && (isRunnerFile(code.file) || isOwnFile(code.file)))) return undefined;
  const start = coreModuleOn(graph, path, cut) ?? paths.starts.closer(path, paths.starts.onPath(path, cut - 1), cut);
  // Node itself stores the runner's async context on its timers and handles, so the project is not to blame.
  if (start.key === 'V8' || (!maker && /kResourceStore/.test(String(graph.edgeName(entry.edge))))) return undefined;
  const holder = paths.describe(path.slice(0, cut + 1), start, cut);
  return { holder, entry, createdAt: maker ? sources.stack([maker]) : [] };
}

export async function findHeldSandboxes(job: SandboxesJob): Promise<Outcome> {
  const graph = await loadGraph(job.snapshot);
  const sources = new Sources(job.settings.root, job.scripts);
  const instances = [...job.files, 'running'].map(() => ({}) as InstanceTally);
  const markers = locateInventory(graph, { instances, resources: [], wasm: [], probe: job.probe }).instances;
  const borders = new SandboxBorders(
    graph,
    markers.map(([marker]): NodeIndex | undefined => marker),
  );
  const paths = new HolderPaths(graph, sources);
  const entries = borders.entries().flatMap((entry) => describeEntry(paths, borders, entry) ?? []);
  const causes = [...groupBy(entries, ({ holder }) => holder.fingerprint).values()].slice(0, MAX_CAUSES);

  const held = new Set<string>();
  const leaks = causes.map((group): Leak => {
    const [{ holder, createdAt }] = group;
    const { sandboxes, bytes } = borders.heldThrough(group.map(({ entry }) => entry));
    for (const at of sandboxes) held.add(job.files[at]);
    return {
      kind: 'retained',
      fingerprint: leakFingerprint(TITLE, [holder]),
      title: TITLE,
      count: sandboxes.length,
      bytes,
      holders: [holder],
      ...(createdAt.length > 0 && { createdAt }),
      hint: sandboxes.length > 1 ? HINTS.many : HINTS.one,
    };
  });
  const result: Result = {
    name: [...held].join(', ') || job.name,
    verdict: leaks.length > 0 ? 'leaking' : 'clean',
    reason: 'Test files that have finished are still in memory, with all that they loaded:',
    leaks: leaks.sort((a, b) => b.count - a.count),
    ignored: [],
  };
  return toOutcome(applyRules(result, job.settings.ignore), sources);
}
