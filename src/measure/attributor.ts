import { Growth } from '../analysis/growth/growth.js';
import type { Measurement } from '../analysis/growth/suspects.js';
import { fingerprintOf } from '../result/fingerprint.js';
import { nextTurn } from '../runtime/event-loop.js';
import type { Allocations } from '../runtime/memory/allocations.js';
import { explainsGrowth, isLarge, risesPlainly, snapshotMs } from '../schedule/attribution.js';
import { type AttributionStep, type Round, watchesWrites } from '../schedule/step.js';
import { Sources } from '../sources/sources.js';
import type { Attribution, Method } from '../verdict/evidence.js';
import { gainOver, lastOf, rateOver } from '../verdict/readings.js';
import { isOfOneGraph } from '../verdict/sightings.js';
import { likelyBounded } from './experiments/likely-limits.js';
import type { Meters } from './meters.js';
import { isNativeSlack, type Named, toNamed } from './named.js';
import type { LoopOptions, Progress } from './options.js';
import type { Pacer } from './pacer.js';
import { Recorder } from './recorder.js';
import { runRound, runSampledRounds, type SampledRounds } from './sampled-rounds.js';
import { flushedSites, sampledSuspect } from './sampled-suspect.js';
import { DENSE_BYTES } from './sampler.js';
import { WriteWatcher } from './write-watcher.js';

export type Found = Omit<Attribution, 'start' | 'end'>;

/** The end of a series is sampled densely for about this long at full speed, and for longer when growth is slow. */
const TRACED = { ms: 10, rareMs: 100, most: 400, bytes: 4000 };

/** Carries out an attribution, which finds the holders that grow, by any of the four methods. */
export class Attributor {
  readonly recorder: Recorder;
  sources: Sources | undefined;
  /** The analysis of the last snapshots. */
  growth: Growth | undefined;
  named: Named[] = [];
  #lastMethod: Method | undefined;
  #writes: WriteWatcher | undefined;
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

  async attribute(step: AttributionStep): Promise<Found> {
    const goesOn = this.#lastMethod !== undefined && this.recorder.recent.length > 0;
    const afterSingle = goesOn && this.#lastMethod === 'single';
    this.#lastMethod = undefined;
    this.named = [];
    this.#knownKeys = step.knownKeys ?? [];
    await this.meters.watch([]);
    if (afterSingle) await this.#runSinceSnapshot(step.round);
    const { lab } = this.pacer.subject;
    this.#writes = lab && watchesWrites(step) ? new WriteWatcher(this.pacer, lab) : undefined;
    // V8 indexes each script when its source is read. That must come before sampling, or the indexes are sampled.
    if (isOfOneGraph(step.method)) await this.readSources();
    await this.#writes?.start(step.round, step.method === 'excerpt');
    const fillsCaches = step.otherwise === 'series' && (await this.#writes?.fillsOnlyCaches(await this.readSources()));
    if (fillsCaches) await this.endWrites().then(() => this.meters.takeReading());
    const found =
      step.method === 'series' || fillsCaches ? await this.#series(step, goesOn) : await this.#sampled(step);
    await this.endWrites();
    if (typeof found === 'string')
      return { ...(await this.attribute({ ...step, method: found, otherwise: undefined })), afterWrites: true };
    this.#lastMethod = found.method;
    const [heaviest] = found.method === 'single' ? this.named : [];
    // V8 takes a second to find the containers in a large heap, so the holder search runs meanwhile.
    await during(this.meters.watch(this.named), () => heaviest?.growth.searchAhead(heaviest.suspect));
    return found;
  }

  /** Removes the wrappers that watch writes, if an attribution has installed any. */
  async endWrites(): Promise<void> {
    const writes = this.#writes;
    this.#writes = undefined;
    await writes?.lab('endWrites');
  }

  /** A series that continues from a single snapshot needs a full round between that snapshot and the next. */
  async #runSinceSnapshot(round: Round): Promise<void> {
    const { iteration } = await lastOf(this.recorder.recent);
    const left = round.iterations - (this.pacer.iteration - iteration);
    if (left <= 0) return;
    await this.#run({ ...round, iterations: left });
    await this.meters.takeReading();
  }

  async readSources(): Promise<Sources> {
    this.sources ??= new Sources(this.options.root, await this.pacer.subject.scripts());
    return this.sources;
  }

  /** Takes three snapshots. A second series continues from the first, so its first round is all that ran in between. */
  async #series({ round, bytesPerIteration }: AttributionStep, goesOn: boolean): Promise<Found> {
    const { pacer } = this;
    await this.#snapshot();
    // The first snapshot makes V8 compute its scripts' positions, which must not count as growth in the round.
    if (!goesOn) await pacer.rest();
    const iterations = goesOn ? round.iterations : await this.#run(round);
    if (!goesOn) {
      await this.meters.takeReading();
      await this.#snapshot();
    }
    const last = { ...round, iterations, maxLoad: pacer.load + (round.maxLoad - pacer.load) * 1.5 + 0.1 };
    // The two rounds of a first series have the same length.
    const limits = goesOn ? {} : { maxGrowthBytes: undefined, maxMs: round.maxMs * 2 };
    await this.#snapshot(await this.#traced({ ...last, ...limits }, bytesPerIteration));
    return this.#analyseSeries();
  }

  /** Replaces the last snapshot of the series with a new one. */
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
    return this.#found('series', new Growth(series, sources, { ...this.options, isKnown }), rounds);
  }

  /** A round whose end is sampled densely, to show where the entries are made. */
  async #traced(round: Round, bytesPerIteration: number): Promise<Allocations | undefined> {
    const { pacer, meters } = this;
    if (!meters.sampler || this.options.gentle) {
      await this.#run(round);
      await meters.takeReading();
      return meters.allocations;
    }
    const within = (ms: number): number => ms / pacer.msPerIteration;
    const rare = Math.min(Math.max(4, TRACED.bytes / (bytesPerIteration || TRACED.bytes)), within(TRACED.rareMs));
    const tail = Math.ceil(Math.min(Math.max(Math.min(TRACED.most, within(TRACED.ms)), rare), round.iterations / 2));
    if (round.iterations > tail) await this.#run({ ...round, iterations: round.iterations - tail });
    await meters.sampler.start(DENSE_BYTES);
    await pacer.keepingPace(() =>
      pacer.run({ iterations: tail, maxMs: Number.POSITIVE_INFINITY, maxLoad: round.maxLoad + 0.1 }),
    );
    await pacer.subject.settle();
    const allocations = await meters.sampler.stop();
    await meters.takeReading();
    return allocations;
  }

  /** Runs two sampled rounds, then takes an excerpt, a snapshot or neither. May return a method to start over with. */
  async #sampled(step: AttributionStep): Promise<Found | Method> {
    const { pacer, meters, recorder } = this;
    const { method, otherwise } = step;
    const writes = this.#writes;
    if (meters.sampled) this.#flushedSites.push(...flushedSites(meters.sampled, lastOf(meters.readings)));
    this.report('measuring');
    const run = (): Promise<SampledRounds> => runSampledRounds(step, pacer, meters, writes, this.options.gentle);
    // With the `samples` method the sampler stays on afterwards, so the slower pace is the one to plan with.
    const { readings, rounds, sampling, openBefore } = await (method === 'samples' ? run() : pacer.keepingPace(run));
    const analysis = async (only: Measurement, isExcerpt: boolean): Promise<() => Found> => {
      const series = [{ ...only, openBefore, containers: await writes?.lab('writtenContainers', isExcerpt) }];
      const sources = await this.readSources();
      const growth = (): Growth => new Growth(series, sources, this.options, { ...sampling, isExcerpt });
      return () => this.#found(isExcerpt ? 'excerpt' : 'single', growth(), rounds);
    };

    const maySnapshot = otherwise === 'single' && !recorder.lackOfRoom();
    const hasOpened = gainOver(readings, ({ resources }) => resources) > 0;
    if (method === 'excerpt' && (hasOpened || (await writes?.lab('hasGrowth')))) {
      const allocations = otherwise === 'samples' ? meters.allocations : await meters.sampler?.stop();
      const found = (await analysis(await recorder.takeExcerpt(allocations), true))();
      const willDo = maySnapshot ? explainsGrowth(found) : found.suspects.length > 0;
      if (willDo) return meters.sampler?.stop().then(() => found) ?? found;
      [this.growth, this.named] = [undefined, []];
      // A snapshot now would show samples of what the excerpt itself allocated, so the snapshot gets new rounds.
      if (otherwise === 'single') return 'single';
    }
    if (otherwise === 'single' && !hasOpened && !risesPlainly(readings)) return 'samples';
    if (method === 'samples' || otherwise === 'samples') {
      await this.readSources();
      const suspect = sampledSuspect(readings, this.#nextId++, this.#flushedSites);
      meters.sampled = suspect;
      return { method: 'samples', rounds, suspects: suspect ? [suspect.facts] : [] };
    }
    await this.#snapshot(method === 'excerpt' ? await meters.sampler?.read() : meters.allocations);
    this.report('analysing');
    const only = await lastOf(recorder.recent);
    // A series could continue from this snapshot, but the graph of a large heap is too big to keep until then.
    recorder.recent = isLarge(pacer.collected) ? [] : recorder.recent.slice(-1);
    const analyse = await analysis(only, false);
    // Stopping the sampler takes a collection, which is slow after a snapshot, so the analysis runs meanwhile.
    return during(meters.sampler?.stop(), analyse);
  }

  #found(method: Method, growth: Growth, rounds: Found['rounds']): Found {
    this.growth = growth;
    const { readings } = this.meters;
    const seen = rateOver(
      readings.filter(({ iteration }) => iteration >= lastOf(readings).iteration - growth.iterations),
    );
    this.named = growth.suspects
      .filter((suspect) => !isNativeSlack(growth, suspect))
      .map((suspect) => toNamed(growth, suspect, this.#nextId++, rounds, seen));
    const timerDelaysMs = lastOf(growth.series).inventory?.resources.flatMap(({ delayMs }) => delayMs ?? []);
    if (method !== 'series') for (const { facts } of likelyBounded(this.named)) facts.mayHaveLimit = true;
    const { unaccountedBytes, iterations } = growth;
    const unaccounted = unaccountedBytes !== undefined && { unaccountedBytes: unaccountedBytes / iterations };
    return { method, rounds, suspects: this.named.map(({ facts }) => facts), timerDelaysMs, ...unaccounted };
  }

  #run(round: Round): Promise<number> {
    this.report('measuring');
    return runRound(this.pacer, round);
  }

  /** The subject must be at rest, as it is after a memory reading. */
  #snapshot(allocations?: Allocations): Promise<void> {
    this.pacer.throwIfInterrupted();
    this.report('taking a snapshot', snapshotMs(this.pacer.collected));
    return this.recorder.take(allocations);
  }
}

/** Does `work` while the subject answers `call`. It waits one turn of the event loop so that the call is sent first. */
async function during<Value>(call: Promise<unknown> | undefined, work: () => Value): Promise<Value> {
  return (await Promise.all([call, nextTurn().then(work)]))[1];
}
