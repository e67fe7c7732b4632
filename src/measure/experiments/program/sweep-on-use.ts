// A cache with no timer may sweep on every thousandth write, or by chance. Moving the clock shows nothing until then.
import { sizeAt, type Trial } from '../trial.js';

/** A sweep is waited for over this many entries, as far as they fit in the time and the memory. */
const WAIT = { entries: 12_000, ms: 200, bytes: 10e6 };
/** The wait is cut into so many runs, each followed by a reading. */
const PARTS = { coarse: 12, fine: 600 };
/** If the user chose the number of iterations, those that are left must be enough for this many waits. */
const WAITS = 30;

export class SweepOnUse {
  /** The most entries that a container may have gained since the sweep that `drain` ended with. */
  slack = 0;
  readonly #iterations: number;

  constructor(
    private readonly trial: Trial,
    private readonly perEntry: number,
    bytesPerIteration: number,
  ) {
    const fitting = Math.min(WAIT.ms / trial.pacer.msPerIteration, WAIT.bytes / bytesPerIteration);
    this.#iterations = Math.min(WAIT.entries * perEntry, fitting, trial.iterationsLeft / WAITS);
  }

  /** Uses the program until some of these containers lose entries, and resolves to those. */
  async waitForLoss(containers: number[], parts = PARTS.coarse, skipMs = 0): Promise<number[]> {
    const { trial } = this;
    const length = Math.max(this.perEntry, Math.floor(this.#iterations / parts));
    let before = await trial.lab('read');
    for (let done = length; done <= this.#iterations; done += length) {
      if (skipMs > 0) await trial.lab('moveClock', skipMs);
      const after = await trial.run(length);
      const gains = containers.map((at) => (after[at].size ?? Number.NaN) - sizeAt(before, at));
      if (skipMs > 0) this.slack = Math.max(this.slack, ...gains.filter((gain) => gain > 0));
      if (gains.some((gain) => gain < 0)) return containers.filter((_, index) => gains[index] < 0);
      before = after;
    }
    return [];
  }

  /** Waits for a sweep with the clock racing on, so that it finds nearly every entry old. */
  async drain(containers: number[], lifetimeMs: number): Promise<void> {
    await this.waitForLoss(containers, PARTS.fine, 2 * lifetimeMs);
  }
}
