// memlab runs in this separate process, because it has a global config, prints freely and exits on an error.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { suggest } from '../input/suggest.js';
import { errorMessage } from '../portable/errors.js';

export type MemlabTask = { entry: string; snapshot?: string } & (
  | { analysis: string }
  /** With no snapshot, the filter is only loaded. */
  | { filter: string; ids: number[] }
);

export type MemlabReply = { ids: number[] } | { failure: string };

/** The parts of memlab's API that are used. Its types are not installed with leakhound. */
interface Memlab {
  config: { muteConsole: boolean; externalLeakFilter?: LeakFilter };
  getFullHeapFromFile(file: string): Promise<{ getNodeById(id: number): unknown }>;
  heapAnalysisLoader: {
    loadAllAnalysis(): Map<string, { isInternal(): boolean; analyzeSnapshotFromFile(file: string): Promise<unknown> }>;
  };
}

interface LeakFilter {
  beforeLeakFilter?(snapshot: unknown, ids: Set<number>): void;
  leakFilter?(node: unknown, snapshot: unknown, ids: Set<number>): unknown;
}

/** The analyses that compare a series of snapshots, which is what `diff` is for. */
const NEEDS_SERIES = /^unbound-/;

async function runAnalysis(memlab: Memlab, name: string, snapshot: string): Promise<void> {
  const all = memlab.heapAnalysisLoader.loadAllAnalysis();
  const names = [...all].filter(([key, each]) => !each.isInternal() && !NEEDS_SERIES.test(key)).map(([key]) => key);
  const analysis = all.get(name);
  if (NEEDS_SERIES.test(name) && analysis)
    throw new Error(`memlab's ${name} needs several snapshots. Use "leakhound diff".`);
  if (!analysis)
    throw new Error(`memlab has no analysis "${name}".${suggest(name, names)} It has: ${names.join(', ')}.`);
  await analysis.analyzeSnapshotFromFile(snapshot);
}

async function loadFilter(file: string): Promise<LeakFilter> {
  let found: unknown;
  try {
    found = await import(pathToFileURL(file).href);
  } catch (error) {
    throw new Error(`Cannot load the leak filter ${file}: ${errorMessage(error)}`);
  }
  // CommonJS arrives as a default export, and a compiled ES module has one of its own.
  while (Object(found) === found) {
    if (typeof found === 'function') return { leakFilter: found as LeakFilter['leakFilter'] };
    if (typeof (found as LeakFilter).leakFilter === 'function' && !isCommonJsFace(found)) return found as LeakFilter;
    found = (found as { default?: unknown }).default;
  }
  throw new Error(`${file} is not a memlab leak filter: it exports no leakFilter function.`);
}

/** Detects the ESM wrapper of a CommonJS filter. It may lack names, and the methods may share state through `this`. */
const isCommonJsFace = (module: unknown): boolean =>
  typeof (module as { default?: LeakFilter }).default?.leakFilter === 'function';

async function runFilter(memlab: Memlab, filter: LeakFilter, file: string, ids: number[]): Promise<number[]> {
  memlab.config.muteConsole = true;
  // memlab's path search, whose results a filter can read, looks here for a `retainerReferenceFilter`.
  memlab.config.externalLeakFilter = filter;
  const snapshot = await memlab.getFullHeapFromFile(file);
  const candidates = new Set(ids);
  try {
    filter.beforeLeakFilter?.(snapshot, candidates);
    return [...candidates].filter((id) => {
      const node = snapshot.getNodeById(id);
      const answer = node && filter.leakFilter?.(node, snapshot, candidates);
      if (answer instanceof Promise) throw new Error('leakFilter must not be async.');
      return answer;
    });
  } catch (error) {
    throw new Error(`The leak filter threw: ${errorMessage(error)}`);
  }
}

async function run(task: MemlabTask): Promise<number[]> {
  const filter = 'filter' in task ? await loadFilter(task.filter) : {};
  if (task.snapshot === undefined) return [];
  const memlab = createRequire(task.entry)(task.entry) as Memlab;
  if ('filter' in task) return runFilter(memlab, filter, task.snapshot, task.ids);
  // Silence memlab's progress line, which becomes twenty lines when the output is not a terminal.
  (createRequire(task.entry)('@memlab/core') as { info: { overwrite(): void } }).info.overwrite = () => {};
  await runAnalysis(memlab, task.analysis, task.snapshot);
  return [];
}

process.once('message', async (task: MemlabTask) => {
  const reply = await run(task).then(
    (ids): MemlabReply => ({ ids }),
    (error): MemlabReply => ({ failure: errorMessage(error) }),
  );
  // A filter may have left a timer running, so the process has to be ended, once its output is through.
  process.send?.(reply, () => process.stdout.write('', () => process.exit()));
});
process.on('disconnect', () => process.exit());
