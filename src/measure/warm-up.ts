import { growthForSnapshot, isLarge, LOAD_STEP } from '../schedule/attribution.js';
import { BUDGET_MS } from '../schedule/budget.js';
import type { Round } from '../schedule/step.js';
import type { Plan } from '../verdict/evidence.js';
import type { Meters } from './meters.js';
import type { LoopOptions } from './options.js';
import type { Pacer } from './pacer.js';
import type { Sampler } from './sampler.js';

/** Long enough for lazy loading and for the hottest code to be compiled. */
const WARMUP = { iterations: 1000, ms: 250, gentleMs: 600 };
/** A collection makes V8 drop some compiled code at its next call, so this share of the warm-up runs after one. */
const FROZEN_SHARE = 0.1;

/** Runs the iterations that are not measured, and leaves the meters ready: the compiler frozen, or the sampler on. */
export async function warmUp(pacer: Pacer, meters: Meters, plan: Plan, options: LoopOptions): Promise<void> {
  const { warmup, iterations = Number.POSITIVE_INFINITY, durationMs = BUDGET_MS } = options;
  const unlimited = { maxMs: Number.POSITIVE_INFINITY, maxLoad: 2 * LOAD_STEP };
  // The first iteration loads what the program loads lazily, which is no reason to end the warm-up. A large heap may
  // grow by more than that anyway, and is spared the collections.
  if (warmup === undefined) {
    await pacer.run({ ...unlimited, iterations: 1 });
    if (!isLarge(pacer.collected)) await pacer.rest();
  }
  const round: Round =
    warmup === undefined
      ? {
          iterations: Math.min(WARMUP.iterations, Math.max(10, iterations)) - 1,
          maxMs: Math.min(plan.exact ? WARMUP.ms : WARMUP.gentleMs, durationMs / 5),
          maxGrowthBytes: 1.5 * growthForSnapshot(pacer.collected),
          maxLoad: pacer.load + LOAD_STEP,
        }
      : { ...unlimited, iterations: warmup };
  const { sampler } = meters;
  if (plan.exact) await runAndFreeze(pacer, meters, round);
  else if (!sampler || (plan.snapshots === 'always' && !options.gentle)) await pacer.run(round);
  else {
    meters.usualIntervalBytes = await runAndCalibrate(pacer, sampler, round, plan.timed ? durationMs : 0);
    await sampler.start(meters.usualIntervalBytes);
  }
}

/** Freezes the compiler and runs a little more, so the first round is flat. That is too slow for a large heap. */
async function runAndFreeze(pacer: Pacer, meters: Meters, round: Round): Promise<void> {
  const last = isLarge(pacer.collected) ? 0 : Math.floor(round.iterations * FROZEN_SHARE);
  await pacer.run({ ...round, iterations: round.iterations - last });
  await meters.freezeCompiler(true);
  if (last === 0) return;
  await pacer.rest();
  // One pause in so few iterations would make the loop seem slow, and cut the next rounds short.
  await pacer.keepingPace(() => pacer.run({ ...round, iterations: last, maxMs: round.maxMs * FROZEN_SHARE }));
}

/** Resolves to the interval of sampling that the subject can afford. */
async function runAndCalibrate(pacer: Pacer, sampler: Sampler, round: Round, watchMs: number): Promise<number> {
  const half = { ...round, maxMs: round.maxMs / 2 };
  // Loading allocates far more than the work does, so the first half is left out.
  const done = await pacer.run({ ...half, iterations: Math.floor(round.iterations / 2) });
  return sampler.calibrate(watchMs, async () => {
    const before = pacer.spentMs;
    await pacer.run({ ...half, iterations: Math.max(round.iterations - done, Math.ceil(round.iterations / 2)) });
    return pacer.spentMs - before;
  });
}
