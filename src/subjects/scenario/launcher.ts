import { makeSnapshotFolder } from '../../runtime/capture.js';
import { Reaper } from '../reaper/reaper.js';
import { type ProcessOptions, ScenarioProcess } from './scenario-process.js';

/** A process that waits for its scenario, and a private folder for it. */
export interface Launched {
  child: ScenarioProcess;
  folder: string;
  removeFolder(): void;
}

type Settings = Pick<ProcessOptions, 'timeoutMs' | 'onOutput'>;

/** Starts the processes of one scan, none of which outlives `close`. */
export class Launcher {
  readonly reaper = new Reaper();
  #ahead: { launched: Launched; output: Buffer[] } | undefined;

  /** Node takes as long to start as the command takes to load and read its flags, so both can go on at once. */
  startAhead(): this {
    const output: Buffer[] = [];
    try {
      const launched = this.#start({ timeoutMs: Number.POSITIVE_INFINITY, onOutput: (chunk) => output.push(chunk) });
      this.#ahead = { launched, output };
    } catch {
      // `launch` meets the same fault, and there it is the scenario's result.
    }
    return this;
  }

  launch({ timeoutMs, onOutput }: Settings): Launched {
    if (!this.#ahead) return this.#start({ timeoutMs, onOutput });
    const { launched, output } = this.#ahead;
    this.#ahead = undefined;
    Object.assign(launched.child.options, { timeoutMs, onOutput });
    for (const chunk of output) onOutput(chunk);
    return launched;
  }

  async close(): Promise<void> {
    const unused = this.#ahead?.launched.child;
    this.#ahead = undefined;
    await unused?.close();
    await this.reaper.close();
  }

  #start(settings: Settings): Launched {
    const { reaper } = this;
    const folder = makeSnapshotFolder();
    const removeFolder = reaper.add({ folder });
    return { child: new ScenarioProcess({ ...settings, folder, reaper }), folder, removeFolder };
  }
}
