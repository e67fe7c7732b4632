// A sweeper that waits at each entry may remove them more slowly than they come. Entries then expire, and still pile up.
import { now, sleep } from '../../runtime/event-loop.js';
import { MAX_ITERATIONS_PER_SECOND } from '../../verdict/bounds.js';
import { EXPECTED_ENTRIES } from '../../verdict/trend.js';
import { sizeAt, type Trial } from './trial.js';

/** A sweeper that is at work removes an entry within this long. */
const SWEEP_MS = 25;
/** Each half of the race between the load and the sweeper. */
const HALF_MS = 600;

/** The containers that lose entries while the program is left alone. */
export async function beingSwept(trial: Trial, containers: number[]): Promise<number[]> {
  const before = await trial.run(0);
  await sleep(SWEEP_MS);
  const after = await trial.run(0);
  return containers.filter((at) => sizeAt(after, at) < sizeAt(before, at));
}

/** The containers that gain entries under the load, although their sweeper is at work the whole time. */
export async function outrunSweepers(trial: Trial, containers: number[]): Promise<number[]> {
  let outrun = await beingSwept(trial, containers);
  const pauseMs = 1000 / MAX_ITERATIONS_PER_SECOND;
  const isTooFast = trial.pacer.msPerIteration < pauseMs;
  // A slow loop runs without a break, since each of our calls gives the sweeper a turn.
  const batch = isTooFast ? 1 : Math.ceil(HALF_MS / trial.pacer.msPerIteration);
  for (let half = 0; half < 2 && outrun.length > 0; half++) {
    const before = await trial.run(0);
    let after = before;
    for (const end = now() + HALF_MS / 2; now() < end; ) {
      after = await trial.run(batch);
      if (isTooFast) await sleep(pauseMs);
    }
    const gaining = outrun.filter((at) => sizeAt(after, at) - sizeAt(before, at) >= EXPECTED_ENTRIES);
    outrun = await beingSwept(trial, gaining);
  }
  return outrun;
}
