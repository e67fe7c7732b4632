import type { Leak, Result } from '../../result/result.js';
import type { Addon } from '../../runtime/experiments/addons.js';
import { formatAmount, formatBytes } from '../../runtime/input/quantities.js';
import type { Sources } from '../../runtime/sources/sources.js';
import { isExhausted, iterationsLeft, LONGEST_MS, neededIterations } from '../../verdict/budget.js';
import type { Conclusion } from '../../verdict/conclusion.js';
import { openSuspects } from '../../verdict/rules/confirm.js';
import { lastOf } from '../../verdict/trend.js';
import type { Loop } from '../loop.js';
import type { Named } from '../named.js';
import type { Choices } from '../options.js';
import { boundsOf, describeBound } from './bounds.js';
import { growthLeaks } from './growth-leaks.js';
import { nativeLeak } from './native-leak.js';
import { describeClean, reachOf } from './reach.js';
import { sampledLeak } from './sampled-leak.js';

export type Findings = Omit<Result, 'name' | 'ignored'>;

function inUnits(iterations: number, { unit }: Choices): string {
  return formatAmount(iterations * (unit?.perIteration ?? 1), unit?.name ?? 'iteration');
}

export function convictedOf({ leaks }: Conclusion, { namer }: Loop): Named[] {
  return namer.named.filter(({ facts }) => leaks.includes(facts));
}

/** A conclusion in words. */
export function toFindings(conclusion: Conclusion, loop: Loop, sources: Sources, addons: Addon[]): Findings {
  const { evidence, options, pacer, measured } = loop;
  const { verdict, rule, level, native } = conclusion;
  const bounds = boundsOf(conclusion, evidence);
  const refused = evidence.noSnapshot && evidence.namings.some(({ method }) => method === 'samples');
  const notes = [...bounds.map(describeBound), ...(refused ? [`${evidence.noSnapshot} None was taken.`] : [])];
  const base = { verdict, rule, leaks: [], ...(bounds.length > 0 && { bounds }), ...(notes.length > 0 && { notes }) };
  const doubt = describeDoubt(conclusion, loop);
  if (verdict === 'clean' && level) {
    const reach = reachOf(level, native, pacer.subject.lab !== undefined || !options.gentle, options);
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
  if (verdict === 'inconclusive') return { ...base, reason: doubt ?? describeShortage(conclusion, loop) };
  const stopped = isExhausted(evidence) ? ` Stopped there, with ${pacer.pressure.describe(pacer.vitals)} gained.` : '';
  const reason = `Growth held over ${inUnits(measured, options)}.${stopped}`;
  return { ...base, reason, leaks: leaksOf(conclusion, loop, sources, addons), ...(doubt && { unjudged: doubt }) };
}

function leaksOf(conclusion: Conclusion, loop: Loop, sources: Sources, addons: Addon[]): Leak[] {
  const { evidence, measured, meters } = loop;
  if (conclusion.leaks.length === 0)
    return [nativeLeak(conclusion.native?.bytesPerIteration ?? 0, measured, addons, sources)];
  if (lastOf(evidence.namings).method === 'samples' && meters.sampled && meters.allocations)
    return [sampledLeak(meters.sampled, meters.allocations, sources, measured)];
  const context = { evidence, measured, results: loop.tested?.results ?? [], whyUntested: loop.options.whyUntested };
  return growthLeaks(convictedOf(conclusion, loop), context);
}

const optionOf = ({ evidence }: Loop): string =>
  evidence.plan.iterations !== undefined && iterationsLeft(evidence) <= evidence.plan.iterations / 2
    ? '--iterations'
    : '--duration';

function describeDoubt({ perhapsBounded: [limited], unsettled: [open] }: Conclusion, loop: Loop): string | undefined {
  const { evidence, options, measured } = loop;
  const span = inUnits(measured, options);
  const { sign, unfinished } = (limited && evidence.outcomes?.[limited.id]) ?? {};
  if (unfinished) return `${limited.label} grew over ${span}, and the test for a limit did not finish: ${unfinished}.`;
  if (limited) {
    const untested = options.whyUntested
      ? `That could not be tested: ${options.whyUntested}.`
      : `Raise ${optionOf(loop)} until it gets there.`;
    return `${limited.label} grew over ${span}, but may have a limit: ${sign}. ${untested}`;
  }
  return open && `${open.label} grew, but ${span} did not show whether it goes on. Raise ${optionOf(loop)}.`;
}

function describeShortage({ rule, unexplainedBytes, native }: Conclusion, loop: Loop): string {
  const { evidence, options, measured } = loop;
  const raise = `Raise ${optionOf(loop)}.`;
  if (rule === 'memory rose with no holder')
    return `Memory kept rising, lately by ${formatBytes(unexplainedBytes)}, and no holder was found that accounts for it. ${raise}`;
  if (rule === 'native memory is still rising')
    return `Native memory rose by ${formatBytes(native?.gainedBytes ?? 0)} and had not stopped, which is too little to tell a leak from the allocator's slack. ${raise}`;
  const needed = neededIterations(evidence.plan);
  if (measured >= needed)
    return `Memory was not seen to stay level over ${inUnits(needed, options)} in a row, which it takes to rule out a leak. ${raise}`;
  const limit =
    lastOf(evidence.looks).ms >= LONGEST_MS / 2 && options.durationMs === undefined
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
