import type { Reaper } from '../../../reaper/reaper.js';
import { ScenarioProcess, type Supervision } from '../../scenario/scenario-process.js';
import type { Host } from '../../threads/worker-thread.js';
import type { Load } from '../observe.js';

/** Uses a scenario as the load. It runs in its own process, so what it retains is not blamed on the program. */
export class ScenarioLoad implements Load {
  #process: ScenarioProcess | undefined;
  #isSetUp = false;

  constructor(
    private readonly file: string,
    private readonly options: Supervision & { folder: string; reaper: Reaper },
    /** Resolves when the scenario's `setup` can reach the program. */
    private readonly programReady: (signal: AbortSignal) => Promise<void>,
  ) {}

  async ready(signal: AbortSignal): Promise<void> {
    await this.programReady(signal);
    if (signal.aborted) return;
    const process = new ScenarioProcess(this.options.folder, this.options.reaper);
    process.supervise(this.options);
    this.#process = process;
    signal.addEventListener('abort', () => process.call('stop').catch(() => {}), { once: true });
    await process.call('load', this.file);
    await process.call('setup');
    this.#isSetUp = true;
  }

  async send(count: number, maxMs: number): Promise<number> {
    return (await this.#process?.call('advance', count, { maxMs, maxBytes: Number.POSITIVE_INFINITY })) ?? 0;
  }

  get host(): Host | undefined {
    return this.#isSetUp && this.#process?.alive ? { ...this.#process.subject, ...this.#process.threads } : undefined;
  }

  abandon(): void {
    this.#process?.subject.abandon?.();
  }

  async close(): Promise<void> {
    try {
      if (this.#isSetUp && this.#process?.alive) await this.#process.call('teardown');
    } finally {
      await this.#process?.close();
    }
  }
}
