// A sweeper that waits at each entry may remove entries more slowly than they come. They then expire, yet accumulate.
import { now, sleep } from '../../../runtime/event-loop.js';
import { MAX_ITERATIONS_PER_SECOND } from '../../../verdict/bounds.js';
import { EXPECTED_ENTRIES } from '../../../verdict/trend.js';
import { sizeAt, type Trial } from '../trial.js';

/** A sweeper that is at work removes an entry within this long. */
const SWEEP_MS = 25;
/** How long the load races the sweeper. */
const RACE_MS = 1500;
/** A sweeper that removes less than this share more than is added has not shown that it keeps up. */
const TIE_SHARE = 0.25;

/** The containers that lose entries while the program is left alone. */
export async function beingSwept(trial: Trial, containers: number[]): Promise<number[]> {
  const before = await trial.run(0);
  await sleep(SWEEP_MS);
  const after = await trial.run(0);
  return containers.filter((at) => sizeAt(after, at) < sizeAt(before, at));
}

/** Adds as many entries as a race does. A sweeper that is slower than the load then has work for the whole of the next. */
export async function fillForRace(trial: Trial): Promise<void> {
  await trial.run(Math.ceil(RACE_MS / Math.max(trial.pacer.msPerIteration, 1000 / MAX_ITERATIONS_PER_SECOND)), RACE_MS);
}

/**
 * Races the load against sweepers that are at work the whole time. `outrun` are the containers that gain entries all the
 * same. The `tied` containers lose almost none, although firing a sweeper early has several of its runs work at once.
 */
export async function raceSweepers(trial: Trial, containers: number[]): Promise<{ outrun: number[]; tied: number[] }> {
  const swept = await beingSwept(trial, containers);
  if (swept.length === 0) return { outrun: [], tied: [] };
  const { msPerIteration } = trial.pacer;
  const pauseMs = 1000 / MAX_ITERATIONS_PER_SECOND;
  const before = await trial.lab('read');
  // The load runs without a break, since each of our calls would give the sweeper a turn.
  if (msPerIteration >= pauseMs) await trial.run(Math.ceil(RACE_MS / msPerIteration), RACE_MS);
  else for (const end = now() + RACE_MS; now() < end; await sleep(pauseMs)) await trial.run(1);
  const after = await trial.lab('read');
  const gain = (at: number): number => sizeAt(after, at) - sizeAt(before, at);
  const isClose = (at: number): boolean => gain(at) > -TIE_SHARE * (after[at].writes - before[at].writes);
  const close = await beingSwept(
    trial,
    swept.filter((at) => gain(at) >= EXPECTED_ENTRIES || isClose(at)),
  );
  return {
    outrun: close.filter((at) => gain(at) >= EXPECTED_ENTRIES),
    tied: close.filter((at) => gain(at) < EXPECTED_ENTRIES),
  };
}
