import type { Growth } from '../analysis/growth/growth.js';
import { gains, type Suspect } from '../analysis/growth/suspects.js';

/** A suspect whose growth has not been seen to end. */
export interface Case {
  suspect: Suspect;
  growth: Growth;
  /** Whether it grew alike in both rounds, and no slower than when it was last seen. */
  steady: boolean;
  /** Its amount gained in each iteration, for the next series to compare with. */
  rate: number;
  bytesPerIteration: number;
  /** Entries gained in each iteration. Undefined for a value that grows in place. */
  entryRate: number | undefined;
  /** Whether an earlier series had it too. */
  repeated: boolean;
}

/** Growth that falls below this share of its earlier rate is levelling off. A full cache of 10,000 gives 0.4. */
const STEADY_SHARE = 0.6;
/** Arrays and buffers grow in steps of half their size or more, so their rates are known far less exactly. */
const STEADY_BYTES_SHARE = 0.2;
/** A value made of this many parts that were all replaced is a buffer that was flushed and is filling again… */
const FLUSHED_PARTS = 8;
/** …unless it has gained more than such buffers hold. Then it is a string that V8 has flattened. */
const FLUSHED_BYTES = 256e3;

/** A pile that has dropped this share of what it was seen to gain has been flushed. */
const FLUSHED_SHARE = 0.3;
/** A leak that comes by chance gives none or one of this many expected entries once in 2,000 rounds. */
const EXPECTED_ENTRIES = 10;

/** Growth that speeds up is usually a late start. With this much in one round it is a leak that feeds on itself. */
const RUNAWAY_BYTES = 10e6;

/** Follows suspects from one series of three snapshots to the next. */
export class Judge {
  /** By key. */
  #earlier = new Map<string, Case>();
  readonly #bounded = new Set<string>();

  /** With `uneven`, iterations are ticks of time, and a slow round may only mean that there was less to do. */
  constructor(readonly uneven = false) {}

  /** The keys of the open cases that gain entries. */
  get watched(): Set<string> {
    return new Set([...this.#earlier].filter(([, { entryRate }]) => entryRate !== undefined).map(([key]) => key));
  }

  /** The cases still open after this series. Those of the series before that are not among them have levelled off. */
  review(growth: Growth): Case[] {
    const cases = growth.suspects.flatMap((suspect) => this.#caseOf(suspect, growth) ?? []);
    this.#earlier = new Map(cases.flatMap((open) => open.suspect.keys.map((key) => [key, open] as const)));
    return cases;
  }

  #caseOf(suspect: Suspect, growth: Growth): Case | undefined {
    const { keys, amounts, basis } = suspect;
    if (keys.every((key) => this.#bounded.has(key))) return undefined;
    const earlier = keys.map((key) => this.#earlier.get(key)).find((other) => other !== undefined);
    const earlierRate =
      earlier && (earlier.suspect.basis === 'bytes') === (basis === 'bytes') ? earlier.rate : undefined;
    const lengths = gains(growth.series.map(({ iteration }) => iteration));
    const gained = gains(amounts);
    const [first, second] = gained.map((gain, at) => gain / lengths[at]);
    const total = gained[0] + gained[1];
    const entries = growth.entries(suspect);

    let steady: boolean;
    let bounded: boolean;
    if (entries === undefined) {
      const floor = (earlierRate ?? 0) * STEADY_BYTES_SHARE;
      steady = first > floor && second > floor && second >= first * STEADY_BYTES_SHARE;
      const flushed = suspect.replaced >= FLUSHED_PARTS && total < FLUSHED_BYTES;
      // Once the iterations have doubled, anything that grows in steps has taken one.
      const { 1: middle, 2: last } = growth.series;
      const stepDue = last.iteration >= middle.iteration * 2;
      bounded = earlierRate !== undefined && (flushed || (!steady && stepDue));
    } else {
      // A rare leak comes by chance, so two standard deviations are allowed for.
      const chance = (rate: number, length: number): number => 2 * Math.sqrt(((total / entries) * rate) / length);
      const keepsUp = (rate: number, other: number, length: number): boolean =>
        rate > 0 && rate >= other * STEADY_SHARE - Math.min(chance(other, length), other * 0.3);
      const keptUp = keepsUp(first, Math.min(second, earlierRate ?? second), lengths[0]);
      const speedingUp = first > 0 && amounts[0] < gained[0] && gains(suspect.bytes)[1] >= RUNAWAY_BYTES;
      steady = (keptUp || speedingUp) && keepsUp(second, first, lengths[1]);
      // It fills as fast as ever and yet holds little more, and what it held is gone: a buffer that is flushed.
      bounded =
        earlier !== undefined && !keptUp && amounts[0] >= earlier.rate * earlier.growth.iterations * FLUSHED_SHARE;
      if (suspect.faint) {
        // Next to nothing in the last round means an end only if that round was long enough to expect something.
        const expected = (first * lengths[1] * entries) / total;
        steady = expected < EXPECTED_ENTRIES && keepsUp(first, earlierRate ?? Number.POSITIVE_INFINITY, lengths[0]);
        if (!steady) return undefined;
      }
      // Work in progress is always replaced. Only when much of what it held is gone was it flushed.
      if (this.uneven && earlier && suspect.replaced < earlier.suspect.members.length / 4) {
        bounded = false;
        steady ||= earlier.steady && first > 0 && keepsUp(second, earlier.rate, lengths[1]);
      }
    }
    if (bounded) {
      for (const key of keys) this.#bounded.add(key);
      return undefined;
    }
    const bytes = gains(suspect.bytes);
    return {
      suspect,
      growth,
      steady,
      rate: entries === undefined || suspect.faint ? total / growth.iterations : second,
      bytesPerIteration: Math.max(0, bytes[0] + bytes[1]) / growth.iterations,
      entryRate: entries && (entries / total) * Math.max(second, total / growth.iterations),
      repeated: earlier !== undefined,
    };
  }
}

/** The case that memory as a whole speaks for: the one with the most bytes. None if that is under half of them. */
export function dominant(cases: Case[]): Case[] {
  const total = cases.reduce((sum, { bytesPerIteration }) => sum + bytesPerIteration, 0);
  return cases.filter(({ bytesPerIteration }) => bytesPerIteration > total / 2);
}
