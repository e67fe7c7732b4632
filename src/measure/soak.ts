import type { MemorySample } from '../result/result.js';
import { now, sleep } from '../runtime/event-loop.js';
import { EXPIRY_MS } from '../runtime/settle.js';
import { type Case, dominant } from './judge.js';
import type { Recorder } from './recorder.js';
import type { Schedule } from './schedule.js';
import { hasHeld, hasLevelled } from './trend.js';

const TELLING_SHARE = 0.3;
/** A first soak that memory says nothing about ends after this long, since most faint suspects are warm-up. */
const FAINT = { ms: 1200, bytes: 1e6 };
/** When two snapshots would take longer than this, the word of memory alone is taken where it is clear. */
const COSTLY_SNAPSHOTS_MS = 4000;

export interface Soaked {
  /** What memory alone shows of the cases. Undefined when it takes snapshots to tell. */
  shown?: 'held' | 'levelled';
  /** Waits until what a short soak left to expire by the clock has done so. */
  expiry(): Promise<void>;
}

/** Runs on without snapshots, so that a bounded cache can fill. */
export async function soak(schedule: Schedule, recorder: Recorder, cases: Case[]): Promise<Soaked> {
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
  const outgrown = cases.some((open) => pacer.iteration >= schedule.horizon(open));
  const expiresAt = ended === 'pressure' || (outgrown && ms < 2 * EXPIRY_MS) ? now() + EXPIRY_MS : 0;
  const expiry = (soonerMs = 0): Promise<void> => sleep(Math.max(0, expiresAt - soonerMs - now()));
  if (cases.length === 0) return { expiry };

  const costly = 2 * recorder.expectedMs > COSTLY_SNAPSHOTS_MS;
  const single = cases.every((open) => !open.steady || dominant(cases).includes(open));
  const holds = (): boolean =>
    (ended === 'pressure' && pacer.load >= 0.9) ||
    ((outgrown || ended === 'enough') && (single || costly) && hasHeld(samples(), rate));
  let shown: Soaked['shown'];
  if (holds()) {
    // Memory falls plainly once the oldest of the soak's entries have expired.
    await expiry(Math.min(ms * (1 - TELLING_SHARE), ended === 'pressure' ? 0 : EXPIRY_MS / 2));
    // One more iteration, since a cache may drop what has expired only when it is next used.
    if (expiresAt > 0 && schedule.iterationsLeft > 1)
      await pacer.run({ iterations: 1, maxPressure: Number.POSITIVE_INFINITY });
    await pacer.rest();
    if (holds()) shown = 'held';
  } else if (costly && single && hasLevelled(samples(), rate)) {
    // What grows in steps is level between them.
    if (dominant(cases).some(({ entryRate }) => entryRate !== undefined)) shown = 'levelled';
  }
  if (shown && schedule.isFixed && ended !== 'pressure') await pacer.run(schedule.closingRound(cases));
  return { shown, expiry };
}
