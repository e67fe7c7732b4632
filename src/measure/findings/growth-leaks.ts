import type { Growth } from '../../analysis/growth/growth.js';
import { CHAIN_REMEDY } from '../../analysis/hints/rules/promises.js';
import { withCausesInSource } from '../../analysis/hints/source-causes.js';
import { libraryLineOf, withoutPlumbing } from '../../analysis/inventory/resource-leaks.js';
import { recursionSite } from '../../analysis/sites/recursion-site.js';
import { isOutsideRequests, jobTrigger, requestTrigger } from '../../analysis/trigger.js';
import type { Frame } from '../../portable/frame.js';
import { formatBytes, formatCount, formatDuration } from '../../portable/quantities.js';
import { mergeLeaks } from '../../result/merge-leaks.js';
import type { Leak, Trigger } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import { bytesAtLimit, MAX_ITERATIONS_PER_SECOND } from '../../verdict/bounds.js';
import type { Evidence } from '../../verdict/evidence.js';
import { draggedBytes } from '../../verdict/native.js';
import { lastOf, rateOver, recentReadings } from '../../verdict/readings.js';
import { type TestResult, writerOf } from '../experiments/targets.js';
import type { Named } from '../named.js';
import { byCache } from './by-cache.js';
import { describeProof } from './describe-proof.js';
import { withTimerOrigin } from './nodes-timer.js';

export interface Context {
  evidence: Evidence;
  measured: number;
  results: TestResult[];
  whyUntested?: string;
}

/** The findings for the suspects that were judged to be leaks. */
export function growthLeaks(convicted: Named[], context: Context): Leak[] {
  const [heaviest] = convicted
    .filter(({ facts }) => !facts.isPlain)
    .sort((a, b) => b.facts.bytesPerIteration - a.facts.bytesPerIteration);
  const leaks = byCache(withoutFarEnds(convicted), context.results).map(([named, ...tables]) => {
    const leak = withTables(explain(named, context), tables, context);
    const isHeaviest = [named, ...tables].includes(heaviest);
    const dragged = isHeaviest && !leak.resourceType ? draggedBytes(context.evidence, heaviest.facts) : undefined;
    // What the process gained includes the native objects that snapshots show for the other findings.
    const ofOthers = convicted.reduce((sum, other) => sum + (other === named ? 0 : other.nativeBytes), 0);
    const native = dragged === undefined ? named.nativeBytes : Math.max(named.nativeBytes, dragged - ofOthers);
    if (!native || !leak.perIteration) return leak;
    const inHeap = named.facts.bytesPerIteration / (named.facts.bytesPerIteration + named.nativeBytes);
    const bytes = significant(leak.perIteration.bytes * inHeap);
    const cost = native > bytes ? ', which is most of the cost' : '';
    const hint = `${leak.hint ?? ''} Each also keeps native memory${cost}.`.trim();
    return { ...leak, perIteration: { ...leak.perIteration, bytes, nativeBytes: significant(native) }, hint };
  });
  return withoutPlumbing(mergeLeaks(leaks));
}

/** Adds the bytes of a cache's other tables to its finding. */
function withTables(leak: Leak, tables: Named[], { measured }: Context): Leak {
  const more = tables.reduce((sum, { facts }) => sum + facts.bytesPerIteration, 0);
  if (more === 0 || !leak.perIteration) return leak;
  const perIteration = { ...leak.perIteration, bytes: significant(leak.perIteration.bytes + more) };
  return { ...leak, bytes: Math.round(leak.bytes + more * measured), perIteration };
}

function explain(named: Named, context: Context): Leak {
  const { growth, suspect } = named;
  const test = context.results.find((result) => result.named === named);
  let leak = withCountedRate(growth.explain(suspect, context.measured), named, context);
  // An index whose entries are evicted properly is not part of the leak.
  const holders = leak.holders.filter((holder) => !test?.boundedNodes.includes(growth.ownerOf(holder) ?? -1));
  if (holders.length > 0 && holders.length < leak.holders.length) leak = growth.withHolders(leak, holders);
  const { sources } = growth;
  const writer = leak.kind === 'resource' ? [] : writerOf(test, growth.ownerOf(holders[0]));
  const [addedAt, libraryLine] = [sources.stack(writer), libraryLineOf(writer, sources)];
  const tried = describeTried(named, test, context);
  const stack = suspect.resources[0]?.stack ?? writer;
  const isOfTime = context.evidence.plan.skippedMs !== undefined;
  const trigger = isOfTime ? jobTrigger(stack, sources, true) : test && triggerOf(test, stack);
  const owners = leak.holders.map((holder) => growth.ownerOf(holder));
  const isOfMarked = test?.proof?.nodes.every((node) => owners.includes(node) || suspect.basis === 'bytes');
  const proof =
    test?.proof && isOfMarked ? describeProof(test.proof, owners.length > test.proof.nodes.length) : undefined;
  leak = {
    ...leak,
    ...(addedAt.length > 0 && { addedAt }),
    ...(libraryLine && { libraryLine }),
    ...(tried && { tried }),
    ...(proof && { proof }),
    ...(trigger && { trigger }),
  };
  if (test?.timerOrigins) return withTimerOrigin(leak, test.timerOrigins, sources);
  return withCausesInSource(leak.holders[0]?.remedy === CHAIN_REMEDY ? withRecursion(leak, growth) : leak, sources);
}

function triggerOf(
  { named: { facts, growth, nativeBytes }, requests }: TestResult,
  stack: readonly Frame[],
): Trigger | undefined {
  if (!requests) return undefined;
  const { tally, holder } = requests;
  const rate = (facts.resource ? facts.entryRate : facts.countRates[0]) || facts.entryRate || 1;
  const isOfJob = tally.kinds.length === 0 || isOutsideRequests(tally, holder);
  return isOfJob
    ? jobTrigger(stack, growth.sources)
    : requestTrigger(tally, holder, (facts.bytesPerIteration + nativeBytes) / rate);
}

/** The line that extends a chain of promises is the recursive call. */
function withRecursion(leak: Leak, { sources, series }: Growth): Leak {
  const call = recursionSite(sources, lastOf(series).allocations);
  const owner = call && sources.packageOf(call.file);
  return call ? { ...leak, addedAt: [call], ...(owner && { libraryLine: { ...call, package: owner } }) } : leak;
}

/** Samples give a rate to within some per cent, and a container gives it exactly. */
function withCountedRate(leak: Leak, { suspect, facts }: Named, { evidence, measured }: Context): Leak {
  const readings = recentReadings(evidence);
  if (suspect.scale === undefined || !leak.perIteration || !readings.every(({ counts }) => counts?.[facts.id]?.length))
    return leak;
  const counted = rateOver(readings, ({ counts }) => counts?.[facts.id][0] ?? 0);
  const count = counted * Math.max(1, Math.round(leak.perIteration.count / counted));
  return count > 0
    ? {
        ...leak,
        count: Math.round(count * measured),
        perIteration: { ...leak.perIteration, count: significant(count) },
      }
    : leak;
}

function describeTried(
  { facts }: Named,
  test: TestResult | undefined,
  { evidence, whyUntested }: Context,
): string | undefined {
  if (facts.resource && !facts.hasContainer) return undefined;
  const { limit, tried } = test?.outcome ?? {};
  if (limit) {
    const bytes = `${formatBytes(bytesAtLimit(limit, facts, evidence))}, more than the heap's limit of ${formatBytes(evidence.plan.heapLimitBytes)}`;
    return limit.kind !== 'expiry'
      ? `It is capped at ${formatCount(limit.entries)} entries, which would take ${bytes}.`
      : `Each entry stays about ${formatDuration(limit.lifetimeMs)}. At this rate, or ${formatCount(MAX_ITERATIONS_PER_SECOND)} iterations a second if that is less, they would take ${bytes}.`;
  }
  const kept = tried?.keptAtLimit;
  const parts = [
    ...(kept
      ? [
          `it evicts entries once it has ${formatCount(kept.entries)}, but one in ${formatCount(significant(1 / kept.share, 2))} is never evicted`,
        ]
      : []),
    ...(tried?.entries ? [`no limit up to ${formatCount(significant(tried.entries))} entries`] : []),
    ...(tried?.ms ? [`nothing expired in ${formatDuration(Math.min(tried.ms, 86_400_000))}`] : []),
    ...(tried?.ignoresTime ? ['no timer leads to it, and the iterations were not seen to read a clock'] : []),
    ...(tried?.outrunsSweeper ? ['its sweeper removes entries more slowly than this load adds them'] : []),
    ...(tried?.expiresPartly ? ['only part of what it holds expires'] : []),
    ...(tried?.unfiredTimers ? ['timers lead to it that were not fired early, so they may free it later'] : []),
    ...(tried?.keptAfterMs ? [`only part of each entry is freed after ${formatDuration(tried.keptAfterMs)}`] : []),
  ];
  const done = parts.length > 0 ? [`${parts.join('; ').replace(/^./, (first) => first.toUpperCase())}.`] : [];
  const cutShort = `The test for a limit did not finish: ${test?.cutShort}. The code that adds to it has no sign of one.`;
  if (test?.cutShort || done.length > 0) return [...done, ...(test?.cutShort ? [cutShort] : [])].join(' ');
  if (whyUntested) return `It could not be tested for a limit: ${whyUntested}.`;
  return test && facts.hasContainer && !tried ? 'It could not be tested for a limit.' : undefined;
}

/** A program that leaks connections to its own server leaks both ends of each, and that is one bug. */
function withoutFarEnds(all: Named[]): Named[] {
  const sockets = all.filter(({ suspect }) => suspect.resources[0]?.type === 'socket');
  const opened = sockets.filter(({ suspect }) => !suspect.resources[0].accepted);
  return all.filter((one) => opened.length === 0 || !sockets.includes(one) || opened.includes(one));
}
