import { gainOf } from '../analysis/growth/suspects.js';
import { withoutPlumbing } from '../analysis/inventory/resource-leaks.js';
import { mergeLeaks } from '../result/merge-leaks.js';
import type { Leak, Result } from '../result/result.js';
import { formatAmount, formatBytes, formatCount } from '../runtime/input/quantities.js';
import type { Case } from './judge.js';
import type { Choices, Schedule } from './schedule.js';

export interface Conclusion extends Pick<Result, 'verdict' | 'reason' | 'leaks' | 'notes' | 'unjudged'> {
  confirmed: Case[];
}

/** What the measuring loop knows when it ends. */
export interface Evidence {
  schedule: Schedule;
  /** Growth that has not been seen to end. */
  open: Case[];
  /** Growth that outlasted any bounded cache, or all the room that the subject was given. */
  confirmed: Case[];
  levelled: Case[];
  lastRound: number;
}

/** When time runs out, steady growth is a leak if it gained this many entries. Warm-up gains fewer in any one place. */
const ENOUGH_ENTRIES = 20;
/** Fewer will do, down to two in each round, when they weigh more than anything that is loaded lazily. */
const FEWEST_ENTRIES = 4;
const HEAVY_BYTES = 30e6;
/** As is a value that gained this much with no second look, which is more than a write buffer holds. */
const ENOUGH_BYTES = 256e3;
/** One step of less than this, with no time to wait for another, is a table that has rehashed. */
const STRAY_BYTES = 8e3;

export function conclude(evidence: Evidence): Conclusion {
  const { schedule, open, levelled, lastRound } = evidence;
  const { pacer, measured } = schedule;
  const exhausted = pacer.load >= 0.9;
  const confirmed = [
    ...new Set([...evidence.confirmed, ...open.filter((one) => one.steady && (exhausted || isEnough(one)))]),
  ];
  const span = inUnits(measured, schedule.choices);
  const notes = (confirmed.length > 0 ? [] : levelled)
    .filter(({ entryRate = 0 }) => entryRate >= 0.5)
    .map((one) => `${describe(one)} grew at first, then levelled off.`);
  const base = { leaks: [], confirmed: [], ...(notes.length > 0 && { notes }) };

  const option =
    schedule.choices.iterations === undefined || schedule.iterationsLeft > 1 ? '--duration' : '--iterations';
  const unsettled = open.find((one) => !confirmed.includes(one) && !isStray(one));
  const doubt =
    unsettled && `${describe(unsettled)} grew, but ${span} did not show whether it goes on. Raise ${option}.`;

  if (confirmed.length > 0) {
    const leaks = withoutPlumbing(
      mergeLeaks(withoutFarEnds(confirmed).map(({ growth, suspect }) => growth.explain(suspect, measured))),
    );
    const stopped = exhausted ? ` Stopped there, with ${pacer.pressure.describe(pacer.vitals)} gained.` : '';
    return {
      ...base,
      verdict: 'leaking',
      reason: `Growth held over ${span}.${stopped}`,
      leaks,
      confirmed,
      ...(doubt && { unjudged: doubt }),
    };
  }
  if (doubt) return { ...base, verdict: 'inconclusive', reason: doubt };
  if (lastRound < schedule.neededRound) {
    const reason = `Only ${span} ran, and it takes ${formatCount(2 * schedule.neededRound * (schedule.choices.unit?.perIteration ?? 1))} to rule out a leak. Raise ${option}.`;
    return { ...base, verdict: 'inconclusive', reason };
  }
  const timed = schedule.choices.unit?.name === 'second';
  const rarest = timed ? `once in ${inUnits(lastRound, schedule.choices)}` : `one iteration in ${lastRound}`;
  const limit = timed || lastRound < 100 ? ` A leak rarer than ${rarest} would not have shown.` : '';
  return { ...base, verdict: 'clean', reason: `Nothing kept growing over ${span}.${limit}` };
}

/** What can be said when the measurement was stopped from outside. */
export function interruption(open: Case[], measured: number, { unit }: Choices = {}): Conclusion {
  const { name = 'iteration', perIteration = 1 } = unit ?? {};
  const notes = open.map(
    (one) =>
      `${describe(one)} was growing by ${formatBytes(one.bytesPerIteration / perIteration)} ${unit ? 'a' : 'an'} ${name}.`,
  );
  return {
    verdict: 'inconclusive',
    reason: `Interrupted after ${formatAmount(measured * perIteration, `measured ${name}`)}, before a verdict.`,
    leaks: [],
    confirmed: [],
    ...(notes.length > 0 && { notes }),
  };
}

function inUnits(iterations: number, { unit }: Choices): string {
  return formatAmount(iterations * (unit?.perIteration ?? 1), unit?.name ?? 'iteration');
}

/** A program that leaks connections to its own server leaks both ends of each, and that is one bug. */
function withoutFarEnds(cases: Case[]): Case[] {
  const sockets = cases.filter(({ suspect }) => suspect.resources[0]?.type === 'socket');
  const opened = sockets.filter(({ suspect }) => !suspect.resources[0].accepted);
  return cases.filter((one) => opened.length === 0 || !sockets.includes(one) || opened.includes(one));
}

function isEnough(one: Case): boolean {
  const { growth, suspect, entryRate, repeated } = one;
  if (entryRate === undefined) return (repeated && !isSlight(one)) || gainOf(suspect.amounts) >= ENOUGH_BYTES;
  const entries = growth.entries(suspect) ?? 0;
  if (entries >= FEWEST_ENTRIES && gainOf(suspect.bytes) >= HEAVY_BYTES) return true;
  // The user has said of a tracked instance that it should go, so one left by every iteration is evidence enough.
  if (entries >= Math.max(FEWEST_ENTRIES, growth.iterations) && growth.tracked(suspect).size > 0) return true;
  // Threads and processes start slowly, so few fit, and nothing opens them by way of warming up.
  if (suspect.resources.length > 0) return entries >= ENOUGH_ENTRIES / 2;
  return entries >= (repeated ? ENOUGH_ENTRIES / 4 : ENOUGH_ENTRIES);
}

export function isStray(one: Case): boolean {
  const telling = one.steady && (one.repeated || !isSlight(one));
  return one.entryRate === undefined && gainOf(one.suspect.amounts) < (telling ? STRAY_BYTES / 8 : STRAY_BYTES);
}

/** A few kB, at under a byte an iteration. A queue that is compacted now and then rises by as much by chance. */
function isSlight({ suspect, growth }: Case): boolean {
  return gainOf(suspect.amounts) < Math.min(STRAY_BYTES, growth.iterations);
}

function describe({ growth, suspect }: Case): string {
  const { title, holders }: Leak = growth.explain(suspect);
  return holders.length > 0 ? holders[0].text : title;
}
