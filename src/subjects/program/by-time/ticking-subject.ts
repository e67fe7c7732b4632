import { setTimeout } from 'node:timers/promises';
import type { Inventory } from '../../../analysis/inventory/inventory.js';
import type { Subject, Vitals } from '../../../measure/subject.js';
import { now } from '../../../runtime/event-loop.js';
import type { ScriptInfo } from '../../../runtime/scripts.js';
import type { LiveProcess } from '../protocol.js';
import type { Stretch, Surge } from './surge.js';

/** The ticks in a watch: four rounds, each long enough for the loop to tell a rare leak from chance. */
const TICKS = 2400;
/** The loop wants 100 iterations in a round, and in less than half a second a program does too little to judge. */
const MIN_TICK_MS = 5;
/** The time between two memory readings. One takes about 1 ms, and more with thousands of open resources. */
const INTERVAL = { leastMs: 200, mostMs: 1000, share: 0.01 };
/** CPU shares. An idle process uses about 1% to answer us; recompiling after a snapshot can triple a busy one's. */
const BUSY = { share: 0.15, idleBelow: 0.1 };

const between = (from: Stretch, to: Stretch): Stretch => ({ cpuMs: to.cpuMs - from.cpuMs, ms: to.ms - from.ms });

/** Measures a process that does its own work. An iteration is one tick of the time in which it is not paused. */
export class TickingSubject implements Subject {
  readonly tickMs: number;
  readonly #intervalMs: number;
  readonly post: Subject['post'];
  readonly lab: Subject['lab'];
  readonly watchPeak: Subject['watchPeak'];
  readonly explainPeak: Subject['explainPeak'];
  /** When tick 0 would have been, had there been no snapshots. */
  #origin = now();
  #ticks = 0;
  #settled = true;
  #hasSnapshot = false;
  #glanced: Stretch | undefined;
  /** The CPU time used in each round, which begins when the process is settled for a memory reading. */
  readonly #rounds: Stretch[] = [];

  constructor(
    private readonly process: LiveProcess,
    durationMs: number,
    private readonly signal: AbortSignal,
    private readonly surge?: Surge,
  ) {
    this.tickMs = Math.max(MIN_TICK_MS, durationMs / TICKS);
    // A memory reading counts as at least one tick, so the interval must be at least one tick long.
    this.#intervalMs = Math.max(this.tickMs, INTERVAL.leastMs, Math.min(INTERVAL.mostMs, durationMs * INTERVAL.share));
    this.post = process.post;
    this.lab = process.lab;
    this.watchPeak = process.watchPeak;
    this.explainPeak = process.explainPeak;
  }

  /** The process also ran while we analysed, so this can come to more ticks than were asked for. */
  async advance(ticks: number): Promise<number> {
    const { tickMs, signal } = this;
    const waitMs = Math.min(ticks * tickMs, this.#intervalMs);
    this.#settled = false;
    const began = this.surge && this.#rounds.length === 0 ? await this.#timeUsed() : undefined;
    await setTimeout(waitMs, undefined, { signal }).catch(() => {});
    if (began) this.surge?.warmUp(between(began, await this.#timeUsed()));
    const done = Math.max(1, Math.floor((now() - this.#origin) / tickMs) - this.#ticks);
    this.#ticks += done;
    return done;
  }

  /**
   * Forces a collection only after `settle`. Each full collection makes V8 drop much of a server's optimised code: one
   * per second cost a Fastify server four fifths of its throughput.
   */
  async vitals(): Promise<Vitals> {
    return this.#settled ? this.process.vitals() : this.glance();
  }

  async glance(): Promise<Vitals> {
    const glance = await this.process.glance();
    const [round, used] = [this.#rounds.at(-1), { cpuMs: glance.cpuMs, ms: now() }];
    if (round && this.#glanced) {
      const stretch = between(this.#glanced, used);
      round.cpuMs += stretch.cpuMs;
      round.ms += stretch.ms;
      // A surge restarts the measurement, which would lose evidence once a snapshot has been taken.
      if (!this.#hasSnapshot) this.surge?.see(stretch);
    }
    this.#glanced = used;
    return glance;
  }

  async #timeUsed(): Promise<Stretch> {
    return { cpuMs: (await this.process.glance()).cpuMs, ms: now() };
  }

  /** Whether the process ran out of work before the last memory reading, so that even a leak would have stopped. */
  get fellIdle(): boolean {
    const shares = this.#rounds.filter(({ ms }) => ms >= INTERVAL.leastMs).map(({ cpuMs, ms }) => cpuMs / ms);
    const busiest = Math.max(this.surge?.knownShare ?? 0, ...shares);
    return busiest >= BUSY.share && shares[shares.length - 1] < busiest * BUSY.idleBelow;
  }

  settle(): Promise<void> {
    this.#settled = true;
    this.#glanced = undefined;
    this.#rounds.push({ cpuMs: 0, ms: 0 });
    return this.process.settle(false);
  }

  async capture(file: string, isExcerpt?: boolean): Promise<Inventory | undefined> {
    this.#hasSnapshot = true;
    const start = now();
    const inventory = await this.process.capture(file, isExcerpt);
    this.#origin += now() - start;
    return inventory;
  }

  scripts(): Promise<ScriptInfo[]> {
    return this.process.scripts();
  }
}
