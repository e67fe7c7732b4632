import path from 'node:path';
import { classChanges } from '../../analysis/comparison/class-changes.js';
import { compareByHolder } from '../../analysis/comparison/holder-census.js';
import { isFromBun, newestId, shareIds } from '../../analysis/comparison/same-process.js';
import { Growth } from '../../analysis/growth/growth.js';
import type { HolderOptions } from '../../analysis/holders/holder-paths.js';
import { HolderTree } from '../../analysis/holders/holder-tree.js';
import { localsOf, localTextBytes, rootAtLocals } from '../../analysis/holders/stack-roots.js';
import { leaveOutBrowser } from '../../analysis/page/browser-links.js';
import { evenSample } from '../../analysis/summary/group-sizes.js';
import type { HeapGraph } from '../../graph/heap-graph.js';
import { type Candidate, ignoreUnselected, selectCandidates } from '../../memlab/filter-leaks.js';
import type { LeakFilter } from '../../memlab/run-memlab.js';
import type { MemlabRun } from '../../memlab/work-folder.js';
import { formatAmount } from '../../portable/quantities.js';
import { mergeLeaks } from '../../result/merge-leaks.js';
import type { Leak, Result } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import { bytesGained, isNoticeable, keepsSwelling, standingOf } from './judge-series.js';

export interface DiffOptions extends HolderOptions {
  name: string;
  sources: Sources;
  load(file: string): Promise<HeapGraph>;
  filter?: LeakFilter;
  onCompare?(): void;
}

interface Saved {
  file: string;
  graph: HeapGraph;
  localTextBytes: number;
}

type Finding = Pick<Result, 'verdict' | 'reason' | 'unjudged' | 'leaks'> & Partial<Result>;

/** All compared snapshots are in memory at once, and more than four intervals tell nothing new. */
const MAX_SNAPSHOTS = 5;
/** The most findings to list that are not proven leaks. Explaining each takes several walks over the graph. */
const MAX_UNPROVEN = 10;

/** Compares saved snapshots. `graph` is the last of them. */
export async function diffSnapshots(
  run: MemlabRun,
  options: DiffOptions,
): Promise<{ result: Result; graph: HeapGraph }> {
  const files = [...evenSample(run.files.slice(0, -1), MAX_SNAPSHOTS - 1), ...run.files.slice(-1)];
  const notes: string[] = [];
  if (files.length < run.files.length) {
    notes.push(`Compared ${files.length} of the ${run.files.length} snapshots: ${listed(files)}.`);
  }
  let series: Saved[] = [];
  for (const file of files) series.push(withLocals(file, await options.load(file)));
  options.onCompare?.();

  const stranger = series.find(({ graph }, at) => at > 0 && !shareIds(series[at - 1].graph, graph));
  if (!stranger) series = inTimeOrder(series, notes);
  const [first, last] = [series[0], series[series.length - 1]];
  let finding: Finding;
  if (stranger) finding = acrossProcesses(series, stranger, options, notes);
  else if (series.length === 1) {
    finding = {
      verdict: 'inconclusive',
      reason: 'These are copies of one snapshot, so nothing was measured.',
      leaks: [],
    };
  } else finding = await (series.length === 2 ? whatWasAdded(series, options) : judge(series, run.reverted, options));

  const result: Result = { name: options.name, ignored: [], ...finding, ...(notes.length > 0 && { notes }) };
  if (stranger || series.length === 2)
    result.changes = classChanges(first.graph, last.graph, options.sources, !stranger);
  if (!stranger && series.length > 2) {
    result.memory = series.map(({ graph }, at) => ({ iteration: at + 1, bytes: graph.totalSize(), snapshot: true }));
  }
  return { result, graph: last.graph };
}

function withLocals(file: string, graph: HeapGraph): Saved {
  leaveOutBrowser(graph);
  const locals = localsOf(new HolderTree(graph));
  rootAtLocals(graph, locals);
  return { file, graph, localTextBytes: localTextBytes(graph, locals) };
}

const listed = (files: string[]): string => files.map((file) => path.basename(file)).join(', ');

/** Sorts by object id: a leak read backwards looks clean, and neither globs nor copied files' times keep the order. */
function inTimeOrder(series: Saved[], notes: string[]): Saved[] {
  const byTime = new Map(series.map((saved) => [newestId(saved.graph), saved]));
  const ordered = [...byTime].sort(([a], [b]) => a - b).map(([, saved]) => saved);
  if (ordered.length > 1 && ordered.some((saved, at) => saved !== series[at])) {
    const change = ordered.length < series.length ? 'Left out repeats, and compared' : 'Compared';
    notes.push(`${change} them in the order in which they were taken: ${listed(ordered.map(({ file }) => file))}.`);
  }
  return ordered;
}

function acrossProcesses(series: Saved[], stranger: Saved, options: DiffOptions, notes: string[]): Finding {
  const [first, last] = [series[0], series[series.length - 1]];
  if (options.filter) notes.push('The leak filter was not applied: it needs the ids of new objects.');
  const pair = `${series[series.indexOf(stranger) - 1].file} and ${stranger.file}`;
  const [cause, remedy] = isFromBun(stranger.graph)
    ? ['come from Bun, which gives its objects new ids in each snapshot', 'run the program on Node']
    : ['come from different processes and share no object ids', 'take three snapshots of one process'];
  return {
    verdict: 'inconclusive',
    reason:
      `${pair} ${cause}, so the comparison is by holder.\n` +
      `The comparison shows what grew between the first snapshot and the last. For a verdict, ${remedy}.`,
    leaks: compareByHolder(first.graph, last.graph, options.sources, MAX_UNPROVEN, options),
  };
}

function candidatesOf(series: Saved[], options: DiffOptions): Candidate[] {
  const measurements = series.map(({ graph }, iteration) => ({ graph, iteration }));
  const growth = new Growth(measurements, options.sources, { ...options, minGain: 1 });
  return growth.suspects.map((suspect) => ({ growth, suspect }));
}

const explain = (candidates: Candidate[]): Leak[] =>
  mergeLeaks(candidates.map(({ growth, suspect }) => growth.explain(suspect)));

const asUntested = (leak: Leak): Leak =>
  leak.kind === 'growth'
    ? { ...leak, tried: 'It could not be tested for a limit, because that needs a running program.' }
    : leak;

/** Explains the largest candidates by their totals only, because one interval gives no rate. */
const explainTotals = (candidates: Candidate[]): Leak[] =>
  explain(candidates.toSorted((a, b) => bytesGained(b) - bytesGained(a)).slice(0, MAX_UNPROVEN)).map(
    ({ perIteration: _, ...leak }) => ({ ...leak, title: leak.title.replace(/^growing /, 'larger ') }),
  );

async function whatWasAdded(series: Saved[], options: DiffOptions): Promise<Finding> {
  const all = candidatesOf(series, options);
  const added = options.filter ? await selectCandidates(all, options.filter, series[1].file) : all.filter(isNoticeable);
  return {
    verdict: 'inconclusive',
    reason: 'Two snapshots show what was added, but not whether it goes on. For a verdict, give a third.',
    leaks: explainTotals(added),
  };
}

async function judge(series: Saved[], reverted: boolean, options: DiffOptions): Promise<Finding> {
  const { filter } = options;
  const all = candidatesOf(series, options);
  const growing = all.filter((candidate) => standingOf(candidate) === 'leak');
  let open = all.filter((candidate) => standingOf(candidate) === 'open');
  const span = formatAmount(series.length, 'snapshot');
  const base = {
    name: options.name,
    unit: 'snapshot',
    iterations: series.length,
    ignored: [],
  } satisfies Partial<Result>;
  let result: Result = {
    ...base,
    verdict: 'leaking',
    reason: `Growth held over ${span}.`,
    leaks: explain(growing).map(asUntested),
  };

  // This is memlab's test for a leak: added before the second-to-last snapshot, and still there in the last.
  const left = filter || (reverted && growing.length === 0) ? survivorsOf(series, options) : [];
  if (filter) {
    const selected = await selectCandidates([...growing, ...open, ...left], filter, series[series.length - 1].file);
    const known = new Set(growing.flatMap(({ suspect }) => suspect.keys));
    const others = left.filter((each) => selected.includes(each) && !each.suspect.keys.some((key) => known.has(key)));
    open = open.filter((each) => selected.includes(each));
    if (others.length > 0 && growing.length === 0) result.reason = 'The leak filter selects objects that stayed.';
    result.leaks.push(...explainTotals(others).map((leak): Leak => ({ ...leak, kind: 'retained' })));
    result = ignoreUnselected(result, growing, selected, filter);
  }

  const stayed = filter ? [] : left.filter(isNoticeable);
  const doubt =
    stayed.length > 0
      ? 'The action added these, and undoing it did not free them. Repeat it, or give a --leak-filter, to tell a leak from a first use.'
      : open.length > 0 &&
        `Some things grew, but ${span} do not show whether it goes on. Take another after more work.`;
  if (result.leaks.length > 0) return { ...result, ...(doubt && { unjudged: doubt }) };
  if (doubt)
    return {
      ...result,
      verdict: 'inconclusive',
      reason: doubt,
      leaks: explainTotals(stayed.length > 0 ? stayed : open),
    };
  if (keepsSwelling(series.map((saved) => saved.localTextBytes))) {
    return {
      ...result,
      verdict: 'inconclusive',
      reason: 'Text in a local variable of a running function kept growing.',
    };
  }
  if (result.ignored.length > 0) return result;
  return {
    ...result,
    verdict: 'clean',
    reason: `Nothing kept growing over ${span}, in whatever work lay between them.`,
  };
}

function survivorsOf(series: Saved[], options: DiffOptions): Candidate[] {
  const [before, last] = series.slice(-2).map(({ graph }) => graph);
  return candidatesOf([series[0], series[series.length - 1]], options).flatMap(({ growth, suspect }) => {
    const stayed = suspect.members.filter((node) => before.nodeById(last.id(node)) !== undefined);
    return stayed.length > suspect.members.length / 4 ? { growth, suspect } : [];
  });
}
