import type { Addon } from '../../runtime/experiments/addons.js';
import type { Pacer } from '../pacer.js';
import { PROGRAM_BUDGET } from './budget.js';
import { Trial } from './trial.js';

export interface WatchedAddon extends Addon {
  /** Most of the native growth came in its calls. */
  takesTheMemory: boolean;
}

/** Calls are watched until the leak should have added `wanted` bytes. Less than `least` is lost among the allocator's pages. */
const GROWTH_BYTES = { wanted: 4e6, least: 500e3 };
const LEAST_ITERATIONS = 3;
const STEPS = 20;
const LIMIT_MS = 3000;

/** The native addons that are loaded and, if more iterations may be run, how much memory rose in the calls of each. */
export async function findAddons(
  pacer: Pacer,
  watchCalls: boolean,
  bytesPerIteration: number,
): Promise<WatchedAddon[]> {
  const { lab } = pacer.subject;
  if (!lab) return [];
  const trial = new Trial(
    pacer,
    lab,
    PROGRAM_BUDGET,
    Math.max(LEAST_ITERATIONS, Math.ceil(GROWTH_BYTES.wanted / bytesPerIteration)),
  );
  const [first, step] = [pacer.iteration, Math.ceil(trial.iterationsLeft / STEPS)];
  let addons: Addon[] = [];
  await trial.attempt(LIMIT_MS, async () => {
    if (!watchCalls || (await trial.lab('addons')).length === 0) return;
    await trial.lab('watchAddons');
    await trial.run(1);
    while (trial.iterationsLeft > 0) await trial.run(Math.min(step, trial.iterationsLeft));
  });
  await trial.attempt(LIMIT_MS, async () => {
    addons = await trial.lab('addons');
    await trial.lab('end');
  });
  const least = Math.max(GROWTH_BYTES.least, ((pacer.iteration - first) * bytesPerIteration) / 2);
  return addons.map((addon) => ({ ...addon, takesTheMemory: addon.gainedBytes >= least }));
}
