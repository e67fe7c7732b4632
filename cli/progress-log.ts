import type { Progress } from '../src/measure/options.js';
import { formatCount, formatDuration } from '../src/portable/quantities.js';
import type { Terminal } from './terminal.js';

/** A step that is expected to take this long is announced. */
const LONG_STEP_MS = 5000;
/** A log that has had no line for this long gets one, so that nobody takes the job for hung. */
const QUIET_MS = 30_000;

/** Says in plain lines what a measurement is doing, where no progress line can be drawn. */
export class ProgressLog {
  readonly #latest = new Map<string, Progress>();
  readonly #ticker: NodeJS.Timeout;

  /** `drawn` is true when the terminal shows a live progress line, so that no plain lines are needed. */
  constructor(
    private readonly terminal: Terminal,
    private readonly drawn: boolean,
  ) {
    this.#ticker = setInterval(() => {
      for (const [name, progress] of this.#latest) this.#say(name, progress);
    }, QUIET_MS).unref();
  }

  update(name: string, progress: Progress): void {
    const { phase, iteration, expectedMs = 0 } = progress;
    const isNew = this.#latest.get(name)?.phase !== phase;
    this.#latest.set(name, progress);
    if (isNew)
      this.terminal.debug(
        `${formatDuration(performance.now()).padStart(7)}  ${name}: ${phase} at iteration ${formatCount(iteration)}`,
      );
    if (isNew && expectedMs >= LONG_STEP_MS) this.#say(name, progress);
  }

  finish(name: string): void {
    this.#latest.delete(name);
  }

  close(): void {
    clearInterval(this.#ticker);
  }

  #say(name: string, progress: Progress): void {
    if (!this.drawn)
      this.terminal.info(`${name}: ${describeProgress(progress)} (${formatDuration(performance.now())} so far)`);
  }
}

export function describeProgress({ phase, expectedMs = 0, fraction }: Progress): string {
  if (expectedMs >= 1000) return `${phase}, about ${formatDuration(expectedMs)}`;
  return fraction === undefined ? phase : `${phase}, ${Math.min(100, Math.floor(fraction * 100))}% done`;
}
