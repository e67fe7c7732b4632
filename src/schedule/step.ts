import type { Evidence, Method } from '../verdict/evidence.js';

/** A run of iterations, which ends at the first limit that it meets. */
export interface Round {
  iterations: number;
  maxMs: number;
  /** Keeps the heap small for a snapshot. */
  maxGrowthBytes?: number;
  maxLoad: number;
}

/** Finds the holders that grow, over two runs of `round`. */
export interface AttributionStep {
  do: 'attribute';
  method: Method;
  /**
   * The fallback method. An excerpt falls back if it does not explain the growth, and a single snapshot falls back if
   * the first watched writes show only caches.
   */
  otherwise?: Exclude<Method, 'excerpt'>;
  round: Round;
  /** The growth to explain. */
  bytesPerIteration: number;
  /** The keys of earlier suspects, which stay suspects if they have gained anything at all. */
  knownKeys?: string[];
}

/** A single snapshot of a large heap uses only samples, because watching writes has been tried or would not help. */
export const watchesWrites = ({ method, otherwise }: Pick<AttributionStep, 'method' | 'otherwise'>): boolean =>
  method === 'excerpt' || otherwise === 'series';

export type Step =
  /** Run a round, and read memory. */
  | { do: 'run'; round: Round; idleMs?: number }
  | AttributionStep
  /** Leave the subject alone, and take the last snapshot of the series again. */
  | { do: 'attribute after idle'; idleMs: number }
  | { do: 'test'; suspects: number[] };

/** Says what to do next, or nothing when it does not apply. */
export type Rule = (evidence: Evidence) => Step | undefined;
