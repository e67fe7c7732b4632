// Tests whether entries expire. Time is moved on in steps, the timers that are due run, and the subject is used again.
import { now } from '../../runtime/event-loop.js';
import type { ContainerReading } from '../../runtime/experiments/container-lab.js';
import type { BasicLab, Trial } from './trial.js';

export interface LifetimeSearch {
  containers: number[];
  /** The search adds, for each container, the step at which it had lost its entries. */
  lifetimes: Map<number, number>;
  stepsMs: number[];
  /** A longer lifetime is not worth trying. */
  longestMs?: number;
  /** Without this, a subject whose steps are slow takes only every third. */
  takesEveryStep?: boolean;
  /** Moves time on by `ms`, which brings it to `totalMs`, uses the subject, and reads the containers. */
  take(ms: number, totalMs: number): Promise<ContainerReading[]>;
  hasExpired(at: number, readings: ContainerReading[]): boolean;
}

/** Yields after each step, so that the caller can stop once it knows enough. `perEntry` iterations add an entry. */
export async function* searchLifetimes({ budget, pacer }: Trial<BasicLab>, perEntry: number, search: LifetimeSearch) {
  const { containers, lifetimes, longestMs = Number.POSITIVE_INFINITY } = search;
  let [triedMs, costMs] = [0, perEntry > 1 ? perEntry * pacer.msPerIteration : 0];
  for (const [step, ms] of search.stepsMs.entries()) {
    if (triedMs >= longestMs) break;
    if (!search.takesEveryStep && costMs > budget.slowStepMs && step % 3 !== 1) continue;
    const began = now();
    const readings = await search.take(ms - triedMs, ms);
    [triedMs, costMs] = [ms, Math.max(costMs / 2, now() - began)];
    for (const at of containers) if (!lifetimes.has(at) && search.hasExpired(at, readings)) lifetimes.set(at, ms);
    yield { ms, readings };
  }
}
