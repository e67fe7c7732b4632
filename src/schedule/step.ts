import type { Evidence, Method } from '../verdict/evidence.js';

/** A run of iterations, which ends at the first limit that it meets. */
export interface Round {
  iterations: number;
  maxMs: number;
  /** Keeps the heap small for a snapshot. */
  maxGrowthBytes?: number;
  maxLoad: number;
}

/** Find out what grows, over two such rounds. */
export interface AttributionStep {
  do: 'attribute';
  method: Method;
  /**
   * What to do instead: for an excerpt, if it does not explain the growth, and for one snapshot, if the first writes show
   * only caches.
   */
  otherwise?: Exclude<Method, 'excerpt'>;
  round: Round;
  /** The growth to explain. */
  bytesPerIteration: number;
  /** The keys of earlier suspects, which stay suspects if they have gained anything at all. */
  knownKeys?: string[];
}

/** One snapshot of a large heap goes by the samples alone, as watching writes has been tried or would not help. */
export const watchesWrites = ({ method, otherwise }: Pick<AttributionStep, 'method' | 'otherwise'>): boolean =>
  method === 'excerpt' || otherwise === 'series';

/** What the loop is to do next. */
export type Step =
  /** Run a round, and look. */
  | { do: 'run'; round: Round; idleMs?: number }
  | AttributionStep
  /** Leave the subject alone, and take the last snapshot of the series again. */
  | { do: 'attribute after idle'; idleMs: number }
  | { do: 'test'; suspects: number[] };

/** Says what to do next, or nothing when it does not apply. */
export type Rule = (evidence: Evidence) => Step | undefined;
