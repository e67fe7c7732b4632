// A subject that exists only as numbers: no process, clock or snapshot. It carries out steps as the loop does.
import { schedule } from '../../src/schedule/schedule.js';
import { judge } from '../../src/verdict/judge.js';

const BASE_BYTES = 10e6;
const MAX_GROWTH_BYTES = 800e6;
const SNAPSHOT_MS = 1000;
const MAX_STEPS = 200;

/** A fixed pseudo-random number from 0 to 1 for each pair of integers. */
const hash = (seed, at) => Math.abs(Math.sin(seed * 12.9898 + at * 78.233) * 43_758.5453) % 1;

/**
 * What a program holds, as parts. `held(iteration, ms, past)` gives a part's entries; `past(ms)` is the iteration at an
 * earlier time. `limit` is what an experiment would find.
 */
export const parts = {
  leak: (rate, bytes) => ({ bytes, held: (i) => Math.floor(i * rate) }),
  /** Leaks as often as `leak`, but at uneven intervals. */
  chanceLeak: (rate, bytes, seed) => ({
    bytes,
    held: (i) => Math.floor(i * rate) + Number(hash(seed, Math.floor(i * rate)) < (i * rate) % 1),
  }),
  bursts: (every, entries, bytes) => ({ bytes, held: (i) => Math.floor(i / every) * entries }),
  /** An array of numbers, which grows by half. */
  array: () => ({
    bytes: 8,
    inPlace: true,
    held: (i) => Math.ceil(16 * 1.5 ** Math.ceil(Math.log(Math.max(1, i / 16)) / Math.log(1.5))),
  }),
  text: (bytes) => ({ bytes, inPlace: true, held: (i) => i }),
  /** Lazy set-up, which adds entries ever more rarely. */
  warmUp: (entries, over, bytes) => ({ bytes, held: (i) => Math.floor(entries * (1 - 0.5 ** (i / over))) }),
  cache: (entries, bytes) => ({
    bytes,
    container: true,
    limit: { kind: 'capacity', entries },
    held: (i) => Math.min(i, entries),
  }),
  expiring: (lifetimeMs, bytes) => ({
    bytes,
    container: true,
    limit: { kind: 'expiry', lifetimeMs },
    held: (i, ms, past) => i - past(ms - lifetimeMs),
  }),
  flushed: (entries, bytes) => ({
    bytes,
    container: true,
    limit: { kind: 'capacity', entries },
    emptied: true,
    held: (i) => i % entries,
  }),
  /** Text that is written out whenever it has reached a length. */
  buffer: (iterations, bytes) => ({ bytes, inPlace: true, held: (i) => i % iterations }),
  native: (bytes, until = Number.POSITIVE_INFINITY) => ({ bytes, native: true, held: (i) => Math.min(i, until) }),
  /** Growth that no snapshot attributes to anything. */
  hidden: (bytes) => ({ bytes, hidden: true, held: (i) => i }),
};

export const DEFAULT_PLAN = {
  timed: false,
  snapshots: 'auto',
  exact: true,
  fills: true,
  skipsTime: true,
  heapLimitBytes: 4e9,
};

class Simulation {
  iteration = 0;
  /** The wall-clock time, and the time spent in iterations alone. */
  wallMs = 0;
  spentMs = 0;
  history = [[0, 0]];
  watched = [];
  lastSnapshot;
  nextId = 1;

  /** `starved` makes each round up to that many times as slow, by chance. A share of the experiments is `failing`. */
  constructor(program, { msPerIteration, starved = 1, failing = 0, random, plan = {} }) {
    Object.assign(this, { program, msPerIteration, speed: msPerIteration, starved, failing, random });
    this.evidence = { plan: { ...DEFAULT_PLAN, ...plan }, readings: [], attributions: [] };
  }

  past = (ms) => {
    const after = this.history.findIndex(([at]) => at >= ms);
    if (after <= 0) return after === 0 ? 0 : this.iteration;
    const [[fromMs, from], [toMs, to]] = this.history.slice(after - 1);
    return Math.round(from + ((to - from) * (ms - fromMs)) / (toMs - fromMs));
  };

  held = (part) => part.held(this.iteration, this.wallMs, this.past);

  sum(which, of = (part) => part.bytes) {
    return this.program.filter(which).reduce((total, part) => total + this.held(part) * of(part), 0);
  }

  get bytes() {
    return BASE_BYTES + this.sum((part) => !part.native);
  }

  /** Native growth after a snapshot first fills the free memory that the snapshot has left with the allocator. */
  get visibleNativeBytes() {
    const native = this.sum((part) => part.native);
    return this.slack ? Math.max(this.slack.from, native - this.slack.bytes) : native;
  }

  get load() {
    return this.sum(() => true) / MAX_GROWTH_BYTES;
  }

  pause(ms) {
    this.wallMs += ms;
    this.history.push([this.wallMs, this.iteration]);
  }

  run({ iterations, maxMs, maxGrowthBytes = Number.POSITIVE_INFINITY, maxLoad }, least = 1) {
    const [first, bytes] = [this.iteration, this.bytes];
    this.speed = this.msPerIteration * (1 + this.random() * (this.starved - 1));
    const most = Math.max(least, Math.min(iterations, Math.ceil(maxMs / this.speed)));
    for (let done = 0; done < most; done = this.iteration - first) {
      if (done >= least && (this.bytes - bytes >= maxGrowthBytes || this.load >= maxLoad)) break;
      const batch = Math.min(most - done, Math.max(1, Math.ceil(done / 3)));
      this.iteration += batch;
      this.spentMs += batch * this.speed;
      this.pause(batch * this.speed);
    }
    return this.iteration - first;
  }

  takeReading({ idleMs = 0 } = {}) {
    const { readings } = this.evidence;
    this.startMs ??= this.spentMs;
    // Now and then a table rehashes or a function is first called.
    this.noise = (this.noise ?? 0) + (this.random() < 0.15 ? Math.round((this.random() - 0.5) * 3000) : 0);
    readings.push({
      iteration: this.iteration,
      ms: this.spentMs - this.startMs,
      msPerIteration: this.speed,
      heapBytes: BASE_BYTES + this.sum((part) => part.inPlace),
      bytes: this.bytes + this.noise,
      nativeBytes: 30e6 + this.visibleNativeBytes + (this.random() - 0.5) * 1e6,
      nativeSlackBytes: this.slack?.bytes,
      resources: 0,
      load: this.load,
      ...(idleMs > 0 && { afterIdle: true }),
      counts: Object.fromEntries(
        this.watched.filter(({ part }) => part.container).map(({ id, part }) => [id, [this.held(part)]]),
      ),
    });
  }

  snapshot() {
    this.slack ??= { from: this.sum((part) => part.native), bytes: 8 * this.bytes };
    this.lastSnapshot = { iteration: this.iteration, held: this.program.map(this.held) };
    this.pause(SNAPSHOT_MS * this.starved);
    return this.lastSnapshot;
  }

  attribute({ round }) {
    const start = this.evidence.readings.length;
    this.watched = [];
    const series = this.lastSnapshot ? [this.lastSnapshot, this.snapshot()] : [this.snapshot()];
    while (series.length < 3) {
      const same = series.length === 2 && this.evidence.attributions.length === 0;
      const limits = same
        ? { iterations: series[1].iteration - series[0].iteration, maxMs: round.maxMs * 2, maxLoad: 1 }
        : round;
      this.run(limits, Math.min(3, round.iterations));
      this.takeReading();
      series.push(this.snapshot());
    }
    const rounds = [1, 2].map((at) => series[at].iteration - series[at - 1].iteration);
    const suspects = this.program.flatMap((part, index) => {
      const gained = [1, 2].map((at) => series[at].held[index] - series[at - 1].held[index]);
      const floors = rounds.map((length) => (length < 400 ? 1 : Math.min(3, Math.max(2, length * 0.002))));
      const rate = (gained[0] + gained[1]) / (rounds[0] + rounds[1]);
      const accumulates = part.inPlace
        ? Math.min(...gained) >= 0 && (gained[0] + gained[1]) * part.bytes >= 512
        : gained.every((gain, at) => gain >= floors[at]) || (gained[1] >= 5 * floors[1] && rate > 0);
      if (!accumulates || part.native || part.hidden) return [];
      const id = this.nextId++;
      this.watched.push({ id, part });
      const rates = gained.map((gain, at) => (gain * (part.inPlace ? part.bytes : 1)) / rounds[at]);
      const entryRate = part.inPlace ? undefined : Math.max(rate, rates[1]);
      const hasContainer = part.container === true;
      return {
        id,
        keys: [`${index}`],
        label: `part ${index}`,
        rates,
        entryRate,
        bytesPerIteration: rate * part.bytes,
        countRates: hasContainer ? [rate] : [],
        hasContainer,
        isPlain: true,
        ...(!part.inPlace && part.emptied && series[2].held[index] <= rounds[1] && { turnedOver: true }),
      };
    });
    this.takeReading();
    this.evidence.attributions.push({
      method: 'series',
      rounds,
      start,
      end: this.evidence.readings.length - 1,
      suspects,
    });
  }

  /** No batch here is flushed by a timer, so the last snapshot finds what it did before. */
  retake({ idleMs }) {
    this.pause(idleMs);
    this.takeReading({ idleMs });
    this.evidence.attributions.at(-1).end++;
  }

  test(part) {
    if (this.failing > 0 && this.random() < this.failing) return { unfinished: 'the program hung' };
    return { limit: this.evidence.plan.fills ? part.limit : undefined };
  }

  measure() {
    const { evidence } = this;
    this.run({ iterations: 1000, maxMs: 300, maxGrowthBytes: 3e6, maxLoad: 0.2 });
    this.takeReading();
    const rules = [];
    while (rules.length < MAX_STEPS) {
      const { rule, step } = schedule(evidence) ?? {};
      if (!step)
        return { ...judge(evidence), rules, evidence, spentMs: this.spentMs, snapshots: evidence.attributions.length };
      rules.push(rule);
      if (step.do === 'attribute') this.attribute(step);
      else if (step.do === 'attribute after idle') this.retake(step);
      else if (step.do === 'run') {
        if (step.idleMs) this.pause(step.idleMs);
        this.run(step.round);
        this.takeReading(step);
      } else {
        const tested = this.watched.filter(({ id }) => step.suspects.includes(id));
        evidence.outcomes = Object.fromEntries(tested.map(({ id, part }) => [id, this.test(part)]));
      }
    }
    throw new Error(`No verdict after ${MAX_STEPS} steps, the last by "${rules.at(-1)}".`);
  }
}

export const simulate = (program, machine) => new Simulation(program, machine).measure();
