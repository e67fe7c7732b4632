import { Growth } from '../analysis/growth/growth.js';
import { fingerprintOf } from '../result/fingerprint.js';
import { nextTurn } from '../runtime/event-loop.js';
import type { Allocations } from '../runtime/memory/allocations.js';
import { Sources } from '../runtime/sources/sources.js';
import { snapshotMs } from '../schedule/naming.js';
import type { NameStep, Round } from '../schedule/step.js';
import type { Method, Naming } from '../verdict/evidence.js';
import { tellingBytes } from '../verdict/level.js';
import { gainOver, heapOf, lastOf, rateOver } from '../verdict/looks.js';
import type { Meters } from './meters.js';
import { isNativeSlack, type Named, toNamed } from './named.js';
import type { LoopOptions, Progress } from './options.js';
import type { Pacer } from './pacer.js';
import { Recorder } from './recorder.js';
import { flushedSites, sampledSuspect } from './sampled-suspect.js';
import { DENSE_BYTES } from './sampler.js';

export type Found = Pick<Naming, 'rounds' | 'suspects' | 'timerDelaysMs'>;

/** The end of a series is sampled densely for about this long at full speed, and for longer when growth is slow. */
const TRACED = { ms: 10, rareMs: 100, most: 400, bytes: 4000 };
/** Samples that the growth is to leave: enough for its rate to within a few per cent. */
const SAMPLED = { wanted: 1500, leastBytes: 32, mostBytes: 32_768, gentleFactor: 4 };
/** So that a heavy leak shows in several entries. */
const LEAST_ITERATIONS = 3;

/** Finds out what grows, in each of the three ways. */
export class Namer {
  readonly recorder: Recorder;
  sources: Sources | undefined;
  /** Of the last snapshots. */
  growth: Growth | undefined;
  named: Named[] = [];
  #lastMethod: Method | undefined;
  #nextId = 1;
  #knownKeys: string[] = [];
  readonly #flushedSites: string[] = [];

  constructor(
    private readonly pacer: Pacer,
    private readonly meters: Meters,
    private readonly options: LoopOptions,
    private readonly report: (phase: Progress['phase'], expectedMs?: number) => void,
  ) {
    this.recorder = new Recorder(pacer, options);
  }

  async name(step: NameStep): Promise<Found> {
    const goesOn = this.#lastMethod === 'series' && this.recorder.recent.length > 0;
    this.#lastMethod = undefined;
    this.named = [];
    this.#knownKeys = step.knownKeys ?? [];
    await this.meters.watch([]);
    const found = step.method === 'series' ? await this.#series(step, goesOn) : await this.#sampled(step);
    this.#lastMethod = step.method;
    const [heaviest] = step.method === 'single' ? this.named : [];
    // V8 walks a large heap for a second to find the containers.
    await during(this.meters.watch(this.named), () => heaviest?.growth.searchAhead(heaviest.suspect));
    return found;
  }

  async readSources(): Promise<Sources> {
    this.sources ??= new Sources(this.options.root, await this.pacer.subject.scripts());
    return this.sources;
  }

  /** Three snapshots. A second series goes on from the last of the first, so its first round is all that ran since. */
  async #series({ round, bytesPerIteration }: NameStep, goesOn: boolean): Promise<Found> {
    const { pacer } = this;
    await this.#snapshot();
    // The first snapshot has V8 work out its scripts' positions, which is not the round's growth.
    if (!goesOn) await pacer.rest();
    const iterations = goesOn ? round.iterations : await this.#run(round);
    if (!goesOn) {
      await this.meters.look();
      await this.#snapshot();
    }
    const last = { ...round, iterations, maxLoad: pacer.load + (round.maxLoad - pacer.load) * 1.5 + 0.1 };
    // The two rounds of a first series are of one length.
    const limits = goesOn ? {} : { maxGrowthBytes: undefined, maxMs: round.maxMs * 2 };
    await this.#snapshot(await this.#traced({ ...last, ...limits }, bytesPerIteration));
    return this.#analyseSeries();
  }

  /** Takes the last snapshot of the series again, in its place. */
  async retake(): Promise<Found> {
    const { recent } = this.recorder;
    await this.#snapshot((await recent.pop())?.allocations);
    const found = await this.#analyseSeries();
    await this.meters.watch(this.named);
    return found;
  }

  async #analyseSeries(): Promise<Found> {
    this.report('analysing');
    const [sources, series] = await Promise.all([this.readSources(), Promise.all(this.recorder.recent)]);
    const rounds: Found['rounds'] = [
      series[1].iteration - series[0].iteration,
      series[2].iteration - series[1].iteration,
    ];
    const isKnown = (key: string): boolean =>
      this.#knownKeys.length > 0 && this.#knownKeys.includes(fingerprintOf(key));
    return this.#found(new Growth(series, sources, { ...this.options, isKnown }), rounds);
  }

  /** A round whose end is sampled densely, to show where the entries are made. */
  async #traced(round: Round, bytesPerIteration: number): Promise<Allocations | undefined> {
    const { pacer, meters } = this;
    if (!meters.sampler || this.options.gentle) {
      await this.#run(round);
      await meters.look();
      return meters.allocations;
    }
    const within = (ms: number): number => ms / pacer.msPerIteration;
    const rare = Math.min(Math.max(4, TRACED.bytes / (bytesPerIteration || TRACED.bytes)), within(TRACED.rareMs));
    const tail = Math.ceil(Math.min(Math.max(Math.min(TRACED.most, within(TRACED.ms)), rare), round.iterations / 2));
    if (round.iterations > tail) await this.#run({ ...round, iterations: round.iterations - tail });
    const { msPerIteration } = pacer;
    await meters.sampler.start(DENSE_BYTES);
    await pacer.run({ iterations: tail, maxMs: Number.POSITIVE_INFINITY, maxLoad: round.maxLoad + 0.1 });
    pacer.msPerIteration = msPerIteration;
    await pacer.subject.settle();
    const allocations = await meters.sampler.stop();
    await meters.look();
    return allocations;
  }

  /** Two rounds under the sampler, and then one snapshot or none. */
  async #sampled({ method, round, bytesPerIteration }: NameStep): Promise<Found> {
    const { pacer, meters } = this;
    if (meters.sampled) this.#flushedSites.push(...flushedSites(meters.sampled, lastOf(meters.looks)));
    // Samples see only the heap, where a large Buffer is a small object.
    const recent = meters.looks.slice(-3);
    const heapShare = Math.min(1, Math.max(0, gainOver(recent, heapOf)) / Math.max(1, gainOver(recent)));
    const expectedBytes =
      2 * heapShare * Math.min(bytesPerIteration * round.iterations, round.maxGrowthBytes ?? Number.POSITIVE_INFINITY);
    // Where nothing seems to grow, it will do to see a byte in each iteration.
    const sufficient = method === 'samples' ? (2 * round.iterations) / tellingBytes(1) : 0;
    const wanted = Math.min(
      SAMPLED.mostBytes,
      Math.max(SAMPLED.leastBytes, sufficient, expectedBytes / SAMPLED.wanted),
    );
    const affordable = this.options.gentle ? (meters.usualIntervalBytes ?? 0) / SAMPLED.gentleFactor : 0;
    const openBefore = method === 'single' ? await this.#prepareSingle() : undefined;
    const intervalBytes = Math.round(Math.max(wanted, affordable));
    await meters.sampler?.start(intervalBytes);
    // Reading the samples takes another collection, and a snapshot needs only the last of them.
    const early = { skipSamples: method === 'single' };
    const looks = [await meters.look(early)];
    const { msPerIteration } = pacer;
    const first = await this.#run(round);
    looks.push(await meters.look(early));
    const second = await this.#run({
      ...round,
      iterations: first,
      maxGrowthBytes: undefined,
      maxLoad: round.maxLoad + 0.3,
    });
    looks.push(await meters.look());
    const rounds: Found['rounds'] = [first, second];
    if (method === 'samples') {
      await this.readSources();
      const suspect = sampledSuspect(looks, this.#nextId++, this.#flushedSites);
      meters.followSites(suspect);
      return { rounds, suspects: suspect ? [suspect.facts] : [] };
    }
    pacer.msPerIteration = msPerIteration;
    await this.#snapshot(meters.allocations);
    this.report('analysing');
    const [sources, [only]] = await Promise.all([
      this.readSources(),
      Promise.all(this.recorder.recent.splice(0).slice(-1)),
    ]);
    const grown = { grownBytes: gainOver(looks), grownHeapBytes: gainOver(looks, heapOf) };
    const sampling = { intervalBytes, iterations: first + second, ...grown };
    // Stopping takes a collection, which is slow after a snapshot.
    return during(meters.sampler?.stop(), () =>
      this.#found(new Growth([{ ...only, openBefore }], sources, this.options, sampling), rounds),
    );
  }

  /** Resolves to the open resources. The lab and V8's index of each script are made now, or they would have samples. */
  async #prepareSingle(): Promise<Record<string, number> | undefined> {
    const { subject } = this.pacer;
    const open = await subject.lab?.('countResources');
    await subject.scripts();
    return open;
  }

  #found(growth: Growth, rounds: Found['rounds']): Found {
    this.growth = growth;
    const { looks } = this.meters;
    const seen = rateOver(looks.filter(({ iteration }) => iteration >= lastOf(looks).iteration - growth.iterations));
    this.named = growth.suspects
      .filter((suspect) => !isNativeSlack(growth, suspect))
      .map((suspect) => toNamed(growth, suspect, this.#nextId++, rounds, seen));
    const timerDelaysMs = lastOf(growth.series).inventory?.resources.flatMap(({ delayMs }) => delayMs ?? []);
    return { rounds, suspects: this.named.map(({ facts }) => facts), timerDelaysMs };
  }

  #run(round: Round): Promise<number> {
    this.report('measuring');
    return this.pacer.run(round, Math.min(LEAST_ITERATIONS, round.iterations));
  }

  /** The subject is at rest after a look. */
  #snapshot(allocations?: Allocations): Promise<void> {
    this.pacer.throwIfInterrupted();
    this.report('taking a snapshot', snapshotMs(this.pacer.collected));
    return this.recorder.take(allocations);
  }
}

/** Works while the subject answers a call, once that has been sent. */
async function during<Value>(call: Promise<unknown> | undefined, work: () => Value): Promise<Value> {
  return (await Promise.all([call, nextTurn().then(work)]))[1];
}
