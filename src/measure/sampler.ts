import { groupBy } from '../portable/group-by.js';
import type { Post } from '../runtime/inspector.js';
import { type Allocation, type Allocations, type Profile, toAllocations } from '../runtime/memory/allocations.js';
import type { Site } from '../verdict/evidence.js';

/** This is below the smallest object's size, so nearly every object is sampled. Allocation is about 10 times slower. */
export const DENSE_BYTES = 8;
/** A sample takes 5 to 30 µs, by the depth of its stack. A short watch takes more of them, to have enough in all. */
const SAMPLES = { leastPerSecond: 300, mostPerSecond: 20_000, wanted: 36_000 };
const INTERVAL = { least: 64, most: 1e6, trial: 65_536 };
/** A smaller sample may be any of several objects that a function makes. */
const LEAST_TABLE_BYTES = 2000;
const MAX_SITES = 200;
const OBJECT_GROUP = 'leakhound-sampler';

/** The function that allocated. A built-in one, such as `push`, has no file and stands for its caller. */
export function siteOf({ stack }: Allocation): string {
  const frame = stack.find(({ file }) => file !== '') ?? stack[0];
  return `${frame.name} ${frame.file}:${frame.line}:${frame.column}`;
}

/** V8's sampling heap profiler, whose profile lists only the samples that are still alive. */
export class Sampler {
  /** It is undefined unless memory readings should include the samples. */
  intervalBytes: number | undefined;
  #isOn = false;
  /** For each reading, the last sample that was taken before it. */
  #marks: number[] = [];

  constructor(private readonly post: Post) {}

  async start(intervalBytes: number): Promise<void> {
    await this.stop();
    this.intervalBytes = Math.round(intervalBytes);
    this.#marks = [];
    this.#isOn = true;
    await this.post('HeapProfiler.startSampling', { samplingInterval: this.intervalBytes });
  }

  /** Resolves to what was still alive, after a collection. */
  async stop(): Promise<Allocations | undefined> {
    const { intervalBytes } = this;
    this.intervalBytes = undefined;
    const profile = this.#isOn ? await this.#end() : undefined;
    return profile && intervalBytes !== undefined ? toAllocations(profile, intervalBytes) : undefined;
  }

  /** Resolves to the live samples, like `stop`, but goes on sampling. */
  async read(): Promise<Allocations> {
    const { profile } = await this.post<{ profile: Profile }>('HeapProfiler.getSamplingProfile');
    this.#marks.push(lastOrdinal(profile.samples));
    return toAllocations(profile, this.intervalBytes ?? 1);
  }

  /** The allocation sites of the last reading, with their samples by the round in which they were taken. */
  sitesOf({ stacks, intervalBytes }: Allocations): Site[] {
    const sites = Array.from(groupBy(stacks, siteOf), ([key, group]): Site => {
      const samples = this.#marks.map(() => 0);
      let largest = 0;
      for (const { ordinal, bytes } of group.flatMap((allocation) => allocation.samples)) {
        samples[this.#marks.findIndex((mark) => ordinal <= mark)]++;
        largest = Math.max(largest, bytes);
      }
      return { key, samples, largestBytes: largest >= Math.max(LEAST_TABLE_BYTES, 2 * intervalBytes) ? largest : 0 };
    });
    const weight = ({ samples, largestBytes }: Site): number =>
      samples.reduce((a, b) => a + b) + largestBytes / intervalBytes;
    return sites
      .filter((site) => weight(site) > 1)
      .sort((a, b) => weight(b) - weight(a))
      .slice(0, MAX_SITES);
  }

  /** Runs `work` to see how fast the subject allocates, and resolves to the interval that it can afford. */
  async calibrate(watchMs: number, work: () => Promise<number>): Promise<number> {
    const { ms, taken } = await this.#trial(work);
    const bytesPerSecond = (taken * INTERVAL.trial * 1000) / Math.max(1, ms);
    const wanted =
      bytesPerSecond /
      Math.min(SAMPLES.mostPerSecond, Math.max(SAMPLES.leastPerSecond, (SAMPLES.wanted * 1000) / watchMs));
    return Math.min(INTERVAL.most, Math.max(INTERVAL.least, wanted));
  }

  /** Samples `work` outside of any memory reading. Resolves to the time that it took and the number of samples. */
  async #trial(work: () => Promise<number>): Promise<{ ms: number; taken: number }> {
    await this.post('HeapProfiler.startSampling', { samplingInterval: INTERVAL.trial });
    this.#isOn = true;
    const ms = await work();
    // Samples are numbered, and this array is too large to go unsampled, so its number tells how many were taken.
    const length = 2 * INTERVAL.trial;
    const expression = `new Array(${length})`;
    await this.post('Runtime.evaluate', { expression, objectGroup: OBJECT_GROUP, silent: true });
    const { samples } = await this.#end();
    await this.post('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
    // Any samples after the array's were allocated for the profile itself.
    const taken = lastOrdinal(samples.filter(({ size }) => size >= length * 4)) || lastOrdinal(samples) + 1;
    return { ms, taken };
  }

  async #end(): Promise<Profile> {
    this.#isOn = false;
    return (await this.post<{ profile: Profile }>('HeapProfiler.stopSampling')).profile;
  }
}

const lastOrdinal = (samples: Profile['samples']): number =>
  samples.reduce((last, { ordinal }) => Math.max(last, ordinal), 0);
