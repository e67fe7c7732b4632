import { errorMessage } from '../../portable/errors.js';
import type { Allowed } from '../options.js';
import type { Enclosure } from './enclosure.js';
import { sizeAt, type Trial, type Why } from './trial.js';

/** Real iterations are run one at a time, so that each reply of the outside can be paired with its request. */
const RECORDING = { iterations: 40, ms: 1000 };
/** A container must gain an entry within the iterations for this many, under the seal as outside it. */
const CONTROL = { entries: 2, tries: 4 };
/** The iterations that check the seal need no overall limit, because each has a limit of its own. */
const NO_LIMIT_MS = Number.POSITIVE_INFINITY;
const WRITER_FRAMES = 3;
export const UNSAFE_ADVICE = 'in a disposable environment, add --unsafe-experiments';

/** Runs the experiments that tell the program a false time or number. Before the first, it has the program sealed. */
export class Lies {
  /** What kept the program from running under the seal. */
  obstacle: string | undefined;
  /** The containers that stopped growing under the seal while others went on, and why. */
  stopped: { containers: number[]; obstacle: string } | undefined;
  #ready: Promise<void> | undefined;

  /** `containers` are those that must go on growing. `perEntry` iterations add an entry to the slowest. */
  constructor(
    private readonly trial: Trial,
    private readonly allowed: Allowed,
    private readonly enclosure: Enclosure | undefined,
    private readonly load: { containers(): number[]; perEntry: number },
  ) {}

  /** Works like `Trial.attempt`. The time for sealing does not count against the limit. */
  async attempt(limitMs: number, experiment: () => Promise<unknown>): Promise<Why | undefined> {
    this.#ready ??= this.#prepare();
    await this.#ready;
    return this.obstacle ? 'sealed' : this.trial.attempt(limitMs, experiment);
  }

  /** Whether an experiment has had the program sealed, and its work goes on under the seal. */
  get isSealed(): boolean {
    return this.#ready !== undefined && !this.allowed.unsafe && !this.obstacle;
  }

  /** The latest effect that got no true answer from the seal, or was stopped by it. */
  async unanswered(): Promise<string | undefined> {
    const state = this.allowed.unsafe ? undefined : await this.enclosure?.state();
    return state?.unstoppable ?? state?.guessed;
  }

  /** A clock that is days ahead can make every answer look too old to keep. It is then set back. */
  async keepGrowing(): Promise<void> {
    const containers = this.load.containers();
    if ((await this.#gaining(containers, 1)).length === 0 && containers.length > 0) await this.trial.lab('resetClock');
  }

  async #prepare(): Promise<void> {
    try {
      if (this.allowed.unsafe) await this.trial.lab('allowUnsealedLies');
      else this.obstacle = this.enclosure ? await this.#seal(this.enclosure) : 'the program cannot be sealed';
    } catch (error) {
      this.obstacle = `the program could not be sealed (${errorMessage(error).split('\n')[0]})`;
    }
  }

  async #seal(enclosure: Enclosure): Promise<string | undefined> {
    const { trial } = this;
    const writers = await trial.lab('writers');
    await enclosure.prepare();
    let growing: number[] = [];
    await trial.attempt(RECORDING.ms, async () => {
      growing = await this.#gaining(this.load.containers(), 1);
      if (!(await enclosure.state()).hasRecordings) return;
      const iterations = Math.min(RECORDING.iterations, trial.iterationsLeft / 10);
      for (let done = 0; done < iterations; done++) await trial.run(1);
    });
    const { unstoppable } = await enclosure.state();
    if (unstoppable) return `its work includes ${unstoppable}, which cannot be held back`;
    // A message that is half written now would never be finished.
    if ((await enclosure.state()).hasRecordings) await trial.settle();
    await enclosure.close(writers.flatMap((stack = []) => stack.slice(0, WRITER_FRAMES).map(({ file }) => file)));
    trial.beginSealed();

    // Recorded replies may lead to the same key each time, and a container that stops for that reason has no limit.
    let stillGrowing = growing;
    const ended = await trial.attempt(NO_LIMIT_MS, async () => {
      await trial.run(1);
      if ((await enclosure.state()).count > 0) stillGrowing = await this.#gaining(growing, CONTROL.tries);
    });
    const hasFailed = ended === 'hung' || ended === 'threw';
    if (!hasFailed && stillGrowing.length === growing.length) return undefined;
    const effect = await this.unanswered();
    if ((await enclosure.state()).count > 0) trial.forgive();
    const obstacle = `its work does not go on while ${effect ?? 'what it sends outside the process'} is held back`;
    if (hasFailed || stillGrowing.length === 0) return obstacle;
    this.stopped = { containers: growing.filter((at) => !stillGrowing.includes(at)), obstacle };
    return undefined;
  }

  async #gaining(containers: number[], tries: number): Promise<number[]> {
    const before = await this.trial.lab('read');
    let gaining: number[] = [];
    for (let left = tries; left > 0 && (left === tries || gaining.length < containers.length); left--) {
      const after = await this.trial.run(CONTROL.entries * this.load.perEntry);
      gaining = containers.filter((at) => sizeAt(after, at) > sizeAt(before, at));
    }
    return gaining;
  }
}
