import type { Addon } from '../../runtime/experiments/addons.js';
import type { Pacer } from '../pacer.js';
import { Trial } from './trial.js';

const ITERATIONS = 3;
const LIMIT_MS = 3000;

/** The native addons that are loaded and, if a few more iterations may be run, what of them the loop calls. */
export async function findAddons(pacer: Pacer, watchCalls: boolean): Promise<Addon[]> {
  const { lab } = pacer.subject;
  if (!lab) return [];
  const trial = new Trial(pacer, lab, ITERATIONS);
  let addons: Addon[] = [];
  await trial.attempt(LIMIT_MS, async () => {
    if (!watchCalls) return;
    await trial.lab('watchAddons');
    await trial.run(ITERATIONS);
  });
  await trial.attempt(LIMIT_MS, async () => {
    addons = await trial.lab('addons');
    await trial.lab('end');
  });
  return addons;
}
