import type { Frame } from '../portable/frame.js';
import { groupBy } from '../portable/group-by.js';
import { NEWEST_ENTRIES } from '../runtime/excerpt/excerpt-graph.js';
import type { LabCall } from '../runtime/experiments/lab.js';
import type { Allocations } from '../runtime/memory/allocations.js';
import type { Round } from '../schedule/step.js';
import type { Sources } from '../sources/sources.js';
import { namesLimit } from './experiments/likely-limits.js';
import type { Pacer } from './pacer.js';
import { type Sampler, siteOf } from './sampler.js';

/** A container that is written to again after so many iterations' time has outlived the work that made it. */
const LASTING = { iterations: 16, leastMs: 5, mostMs: 250 };
/** The share of a round that is run to see which functions allocate what stays. */
const FIRST_SAMPLES_SHARE = 0.25;
/** Each breakpoint takes a walk over the heap. Together they may walk `walkedBytes`. */
const BREAKPOINTS = { least: 4, most: 30, walkedBytes: 2e9 };

/**
 * The start positions of the functions whose allocations stayed alive. Those that keep most come first, and then one
 * from each further file, since a container is often a variable of a module that allocates little of its entries.
 */
function keepingFunctions({ stacks }: Allocations, heapBytes: number): Frame[] {
  const starts = Array.from(groupBy(stacks, siteOf).values(), (group) => ({
    start: group[0].stack.find(({ file }) => file !== ''),
    bytes: group.flatMap(({ samples }) => samples).reduce((sum, { bytes }) => sum + bytes, 0),
  }))
    .sort((a, b) => b.bytes - a.bytes)
    .flatMap(({ start }) => start ?? []);
  const { least, most, walkedBytes } = BREAKPOINTS;
  const ofEachFile = Array.from(groupBy(starts, ({ file }) => file).values(), ([first]) => first);
  const count = Math.max(least, Math.min(most, walkedBytes / heapBytes));
  return [...new Set([...starts.slice(0, least), ...ofEachFile])].slice(0, count);
}

/** Watches the subject's writes during the two rounds of an attribution. */
export class WriteWatcher {
  readonly #lastingMs: number;

  constructor(
    private readonly pacer: Pacer,
    readonly lab: LabCall,
  ) {
    this.#lastingMs = Math.min(LASTING.mostMs, Math.max(LASTING.leastMs, LASTING.iterations * pacer.msPerIteration));
  }

  /** Runs until the containers that each iteration adds to are known. */
  async start(round: Round, forExcerpt: boolean): Promise<void> {
    await this.lab('watchWrites', forExcerpt, this.#lastingMs);
    for (const ms of [2 * this.#lastingMs, this.#lastingMs]) {
      await this.#runBriefly(round, ms);
      await this.lab('readSizes');
    }
  }

  /** Whether every growing container is likely to have a limit. */
  async fillsOnlyCaches(sources: Sources): Promise<boolean> {
    const growing = await this.lab('growingStacks');
    return growing.length > 0 && growing.every((stack) => namesLimit(sources, [stack]));
  }

  /**
   * Finds the containers that no wrapper sees, by looking near the functions whose allocations stay alive. With
   * `isBrief`, the wrappers are removed after this.
   */
  async findHiddenContainers(round: Round, sampler: Sampler, intervalBytes: number, isBrief = false): Promise<void> {
    await sampler.start(intervalBytes);
    const part = (amount: number): number => Math.ceil(amount * FIRST_SAMPLES_SHARE);
    const { iterations, maxMs, maxGrowthBytes = Number.POSITIVE_INFINITY } = round;
    await this.pacer.run({
      ...round,
      iterations: part(iterations),
      maxMs: part(maxMs),
      maxGrowthBytes: part(maxGrowthBytes),
    });
    await this.pacer.subject.settle();
    const allocations = await sampler.stop();
    if (isBrief) await this.lab('readAllStacks');
    await this.lab('lookBeside', allocations ? keepingFunctions(allocations, this.pacer.collected.heapBytes) : []);
    await this.#runBriefly(round, this.#lastingMs);
  }

  /** Resolves to the iterations run. Records the `this` of each added arrow function that the excerpt will list. */
  async runLastRound(round: Round): Promise<number> {
    const gain = await this.lab('gainOfArrows');
    if (!gain) return this.pacer.run(round);
    const tail = Math.ceil(round.iterations * Math.min(1, NEWEST_ENTRIES.most / gain));
    const head = await this.pacer.run({ ...round, iterations: round.iterations - tail });
    await this.lab('noteReceivers');
    return head + (await this.pacer.run({ ...round, iterations: tail }));
  }

  async #runBriefly(round: Round, ms: number): Promise<void> {
    const { pacer } = this;
    const { msPerIteration } = pacer;
    const iterations = Math.ceil(Math.min(round.iterations * FIRST_SAMPLES_SHARE, Math.max(3, ms / msPerIteration)));
    await pacer.keepingPace(() => pacer.run({ ...round, iterations }));
  }
}
