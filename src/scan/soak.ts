import type { MemorySample } from '../analysis/result.js';
import { sleep } from '../runtime/event-loop.js';
import { type Case, dominant } from './judge.js';
import type { Recorder } from './recorder.js';
import type { Schedule } from './schedule.js';
import { hasHeld, hasLevelled } from './trend.js';

/** Entries that expire by the clock within a second or so are gone after this long. */
const EXPIRY_MS = 1500;
/** A first soak that memory says nothing about ends after this long, since most faint suspects are warm-up. */
const FAINT = { ms: 1200, bytes: 1e6 };
/** When two snapshots would take longer than this, the word of memory alone is taken where it is clear. */
const COSTLY_SNAPSHOTS_MS = 4000;

/**
 * Runs on without snapshots, so that a bounded cache can fill. Resolves to what memory alone shows of the cases,
 * or to undefined when it takes snapshots to tell.
 */
export async function soak(
  schedule: Schedule,
  recorder: Recorder,
  cases: Case[],
): Promise<'held' | 'levelled' | undefined> {
  const { pacer } = schedule;
  const from = pacer.samples.length - 1;
  const samples = (): MemorySample[] => pacer.samples.slice(from);
  const rate = cases.reduce((sum, open) => sum + open.bytesPerIteration, 0);
  const mayBeFaint = cases.every(({ repeated, suspect }) => !repeated && suspect.resources.length === 0);
  const isFaint = (ms: number): boolean =>
    mayBeFaint &&
    ms >= FAINT.ms &&
    pacer.samples[pacer.samples.length - 1].bytes - pacer.samples[from].bytes < FAINT.bytes;
  const { ms, ended } = await pacer.run(schedule.soak(cases, (ms) => hasLevelled(samples(), rate) || isFaint(ms)));
  if (cases.length === 0) return undefined;

  const flat = hasLevelled(samples(), rate);
  const outgrown = cases.some((open) => pacer.iteration >= schedule.horizon(open));
  if (!flat && schedule.iterationsLeft > 1 && (ended === 'pressure' || (outgrown && ms < 2 * EXPIRY_MS))) {
    await sleep(EXPIRY_MS);
    // One more iteration, since a cache may drop what has expired only when it is next used.
    await pacer.run({ iterations: 1, maxPressure: Number.POSITIVE_INFINITY });
  }
  await pacer.rest();
  if (ended === 'pressure' && pacer.load >= 0.9) return 'held';

  const costly = 2 * recorder.expectedMs > COSTLY_SNAPSHOTS_MS;
  const single = cases.every((open) => !open.steady || dominant(cases).includes(open));
  let shown: 'held' | 'levelled' | undefined;
  if (flat && costly && single) shown = 'levelled';
  else if ((outgrown || ended === 'enough') && (single || costly) && hasHeld(samples(), rate)) shown = 'held';
  if (shown && schedule.isFixed) await pacer.run(schedule.closingRound(cases));
  return shown;
}
