import { formatAmount, formatBytes } from '../../portable/quantities.js';
import type { Leak, Result, Undecided } from '../../result/result.js';
import { accountsForGrowth } from '../../schedule/attribution.js';
import { isExhausted, LONGEST_MS } from '../../schedule/budget.js';
import type { Sources } from '../../sources/sources.js';
import type { Evidence, SuspectFacts } from '../../verdict/evidence.js';
import { openSuspects } from '../../verdict/holders.js';
import type { Conclusion } from '../../verdict/judge.js';
import { neededIterations } from '../../verdict/reach.js';
import { lastOf } from '../../verdict/readings.js';
import type { WatchedAddon } from '../experiments/find-addons.js';
import type { Loop } from '../loop.js';
import type { Named } from '../named.js';
import type { Choices } from '../options.js';
import { adviseMore } from './advice.js';
import { boundsOf, describeBound } from './bounds.js';
import { byCache } from './by-cache.js';
import { growthLeaks } from './growth-leaks.js';
import { nativeLeak } from './native-leak.js';
import { describeClean, toReach } from './reach.js';
import { filesFingerprint, sampledLeak } from './sampled-leak.js';

export type Findings = Omit<Result, 'name' | 'ignored'>;

const MAX_TITLES = 3;

function inUnits(iterations: number, { unit }: Choices): string {
  return formatAmount(iterations * (unit?.perIteration ?? 1), unit?.name ?? 'iteration');
}

export function convictedOf({ leaks }: Conclusion, { attributor }: Loop): Named[] {
  return attributor.named.filter(({ facts }) => leaks.includes(facts));
}

/** Turns a conclusion into the findings and messages of a result. */
export function toFindings(conclusion: Conclusion, loop: Loop, sources: Sources, addons: WatchedAddon[]): Findings {
  const { evidence, options, pacer, measured } = loop;
  const { verdict, rule, coverage, native } = conclusion;
  const bounds = boundsOf(conclusion, evidence);
  const notes = [...bounds.map(describeBound), ...describeExcerpt(evidence, options)];
  const undecided = undecidedOf(conclusion, loop, sources);
  const base = {
    verdict,
    rule,
    leaks: [],
    ...(undecided.length > 0 && { undecided }),
    ...(bounds.length > 0 && { bounds }),
    ...(notes.length > 0 && { notes }),
  };
  // Growth that has no holder comes first, since no ignore rule can remove it.
  const doubt = describeRest(conclusion, loop) ?? undecided[0]?.why;
  if (verdict === 'clean' && coverage) {
    const reach = toReach(
      coverage,
      native,
      (pacer.subject.lab !== undefined && !options.allowed?.onlyWatch) || !options.gentle,
      options,
    );
    return {
      ...base,
      reach,
      reason: describeClean(reach, {
        iterations: measured * (options.unit?.perIteration ?? 1),
        unit: options.unit?.name,
        bounds,
      }),
    };
  }
  if (verdict === 'inconclusive') return { ...base, reason: doubt ?? describeShortage(loop) };
  const leaks = leaksOf(conclusion, loop, sources, addons);
  const stopped = isExhausted(evidence)
    ? ` The measurement stopped there, because the program had gained ${pacer.pressure.describe(pacer.collected)}.`
    : '';
  const reason = describeGrowth(leaks, inUnits(measured, options)) + stopped;
  return { ...base, reason, leaks, ...(doubt && { unjudged: doubt }) };
}

function describeGrowth(leaks: Leak[], span: string): string {
  const titles = [...new Set(leaks.map(({ title }) => title.replace(/^growing /, '')))];
  const named = titles.length > MAX_TITLES ? [...titles.slice(0, MAX_TITLES), 'more'] : titles;
  return `${titles.length > 1 ? 'These' : 'This'} kept growing over ${span}: ${new Intl.ListFormat('en').format(named)}.`;
}

function leaksOf(conclusion: Conclusion, loop: Loop, sources: Sources, addons: WatchedAddon[]): Leak[] {
  const { leaks, native, nativeIs } = conclusion;
  const outside =
    nativeIs === 'leaking' ? [nativeLeak(native?.bytesPerIteration ?? 0, loop.measured, addons, sources)] : [];
  return [...findingsFor(leaks, loop, sources), ...outside];
}

function findingsFor(suspects: SuspectFacts[], loop: Loop, sources: Sources): Leak[] {
  const { evidence, measured, meters, attributor } = loop;
  if (suspects.length === 0) return [];
  if (lastOf(evidence.attributions).method === 'samples' && meters.sampled && meters.allocations)
    return [sampledLeak(meters.sampled, meters.allocations, sources, measured)];
  const context = { evidence, measured, results: loop.tested?.results ?? [], whyUntested: loop.options.whyUntested };
  const named = attributor.named.filter(({ facts }) => suspects.includes(facts));
  const leaks = growthLeaks(named, context);
  const allocations = lastOf(evidence.attributions).method === 'excerpt' && attributor.growth?.series[0].allocations;
  if (!allocations) return leaks;
  const ofFiles = filesFingerprint(allocations, sources);
  return leaks.map((leak) => ({ ...leak, filesFingerprint: ofFiles }));
}

/** The notes for findings that were made without a snapshot. */
function describeExcerpt({ attributions, noSnapshot }: Evidence, { unit }: Choices): string[] {
  const attribution = attributions.at(-1);
  const refused = noSnapshot && attributions.some(({ method }) => method === 'samples' || method === 'excerpt');
  const notes = refused ? [`${noSnapshot} None was taken.`] : [];
  if (attribution?.method !== 'excerpt' || accountsForGrowth(attribution)) return notes;
  const rest = `${formatBytes((attribution.unaccountedBytes ?? 0) / (unit?.perIteration ?? 1))} in each ${unit?.name ?? 'iteration'}`;
  return [
    ...notes,
    `Without a snapshot, another ${rest} could not be traced to a holder. The entries may keep it, as a substring keeps its whole string, or it may be growth of its own.`,
  ];
}

/** Returns one undecided finding for each holder, however many tables the holder is made of. */
function undecidedOf({ perhapsBounded, unsettled }: Conclusion, loop: Loop, sources: Sources): Undecided[] {
  const all = [...perhapsBounded, ...unsettled];
  const named = all.flatMap((suspect) => loop.attributor.named.find(({ facts }) => facts === suspect) ?? []);
  const caches = byCache(named, loop.tested?.results ?? []).map((tables) => tables.map(({ facts }) => facts));
  return (named.length > 0 ? caches : all.map((suspect) => [suspect])).flatMap((tables) => {
    const limited = tables.find((suspect) => perhapsBounded.includes(suspect));
    const why = limited ? describeSign(limited, loop) : describeUnsettled(tables[0], loop);
    // The hint says how to fix a leak, which this may not be.
    return findingsFor(tables, loop, sources).map(({ hint: _, ...leak }) => ({ ...leak, why }));
  });
}

function describeSign(suspect: SuspectFacts, loop: Loop): string {
  const { evidence, options, measured } = loop;
  const span = inUnits(measured, options);
  const { sign, unfinished } = evidence.outcomes?.[suspect.id] ?? {};
  if (unfinished) return `${suspect.label} grew over ${span}, and the test for a limit did not finish: ${unfinished}.`;
  const untested = options.whyUntested && `That could not be tested: ${options.whyUntested}.`;
  const advice = evidence.plan.timed || !untested ? adviseMore(evidence, suspect) : undefined;
  return [`${suspect.label} grew over ${span}, but may have a limit: ${sign}.`, untested, advice]
    .filter(Boolean)
    .join(' ');
}

const describeUnsettled = (suspect: SuspectFacts, { evidence, measured, options }: Loop): string =>
  `${suspect.label} grew, but ${inUnits(measured, options)} did not show whether it keeps growing. ${adviseMore(evidence, suspect)}`;

/** Describes the growth that no holder accounts for. */
function describeRest({ unexplainedBytes, native, nativeIs }: Conclusion, loop: Loop): string | undefined {
  const raise = adviseMore(loop.evidence);
  if (unexplainedBytes > 0)
    return `Memory kept rising, lately by ${formatBytes(unexplainedBytes)}, and no holder was found that accounts for it. ${raise}`;
  if (nativeIs !== 'undecided') return undefined;
  return `Native memory rose by ${formatBytes(native?.gainedBytes ?? 0)} and had not stopped, which is too little to tell a leak from the allocator's slack. ${raise}`;
}

function describeShortage(loop: Loop): string {
  const { evidence, options, measured } = loop;
  const raise = adviseMore(loop.evidence);
  const needed = neededIterations(evidence.plan);
  if (measured >= needed)
    return `Memory did not stay flat for ${inUnits(needed, options)} in a row, so a leak cannot be ruled out. ${raise}`;
  const limit =
    lastOf(evidence.readings).ms >= LONGEST_MS && options.durationMs === undefined
      ? ' in the time that a scan gives them'
      : '';
  return `Only ${inUnits(measured, options)} ran${limit}, and it takes ${inUnits(needed, options)} to rule out a leak. ${raise}`;
}

/** What can be said when the measurement was stopped from outside. */
export function interruption(loop: Loop | undefined, { unit }: Choices): Findings {
  const { name = 'iteration', perIteration = 1 } = unit ?? {};
  const notes = (loop ? openSuspects(loop.evidence) : []).map(
    ({ label, bytesPerIteration }) =>
      `${label} was growing by ${formatBytes(bytesPerIteration / perIteration)} ${unit ? 'a' : 'an'} ${name}.`,
  );
  return {
    verdict: 'inconclusive',
    reason: `Interrupted after ${formatAmount((loop?.measured ?? 0) * perIteration, `measured ${name}`)}, before a verdict.`,
    leaks: [],
    ...(notes.length > 0 && { notes }),
  };
}
