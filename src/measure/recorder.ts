import fs from 'node:fs';
import type { GrowthOptions } from '../analysis/growth/growth.js';
import type { Measurement } from '../analysis/growth/suspects.js';
import { HolderTree } from '../analysis/holders/holder-tree.js';
import { loadGraph } from '../graph/load-graph.js';
import { now, sleep } from '../runtime/event-loop.js';
import { EXPIRY_MS } from '../runtime/settle.js';
import type { Pacer } from './pacer.js';

export interface RecorderOptions extends Pick<GrowthOptions, 'prepare'> {
  /** Where to write the snapshot with this number, counted from 1. */
  snapshotFile(number: number): string;
  /** Otherwise each is removed as soon as it is read. */
  keepSnapshots?: boolean;
}

/** Takes a subject's snapshots, and reads each while the subject runs on. */
export class Recorder {
  count = 0;
  /** The last three. */
  recent: { iteration: number; measurement: Promise<Measurement> }[] = [];
  /** Whether the subject is left alone before each snapshot, for its timers to clear things away. */
  patient = false;
  #msPerByte = 0;

  constructor(
    readonly pacer: Pacer,
    readonly options: RecorderOptions,
  ) {}

  /** What a snapshot would take now. */
  get expectedMs(): number {
    return this.#msPerByte * this.pacer.vitals.heapBytes;
  }

  /** Resolves when the file is written. */
  async take(): Promise<void> {
    const { pacer, options } = this;
    if (this.patient) await sleep(EXPIRY_MS);
    await pacer.rest();
    const file = options.snapshotFile(++this.count);
    const start = now();
    const captured = pacer.subject.capture(file);
    this.#walkAhead();
    const inventory = await captured;
    this.#msPerByte = (now() - start) / pacer.vitals.heapBytes;
    pacer.samples[pacer.samples.length - 1].snapshot = true;
    const { iteration } = pacer;
    const measurement = loadGraph(file)
      .then((graph) => ({ graph, iteration, inventory }))
      .finally(() => options.keepSnapshots || fs.rmSync(file, { force: true }));
    // A failure is reported where the series is awaited, or not at all if the subject fails first.
    measurement.catch(() => {});
    this.recent = [...this.recent.slice(-2), { iteration, measurement }];
  }

  /** Takes the last snapshot again, in its place. */
  async retake(): Promise<void> {
    const earlier = this.recent.slice(0, -1);
    await this.take();
    this.recent = [...earlier, ...this.recent.slice(-1)];
  }

  /** This process has nothing else to do while the subject writes a snapshot. */
  #walkAhead(): void {
    if (this.options.prepare) return; // It may change the roots.
    this.recent
      .at(-1)
      ?.measurement.then(({ graph }) => HolderTree.of(graph))
      .catch(() => {});
  }

  series(): Promise<Measurement[]> {
    return Promise.all(this.recent.map(({ measurement }) => measurement));
  }
}
