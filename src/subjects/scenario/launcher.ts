import { Reaper } from '../../reaper/reaper.js';
import { makeSnapshotFolder } from '../../runtime/capture.js';
import { ScenarioProcess, type Supervision } from './scenario-process.js';

/** A process that waits for its scenario. */
export interface Launched {
  child: ScenarioProcess;
  removeFolder(): void;
}

/** Starts the processes of one scan, none of which outlives it. */
export class Launcher {
  readonly reaper = new Reaper();
  #ahead: Launched | undefined;

  /** Lends a launcher to `work`, and closes it. */
  static async during<Value>(work: (launcher: Launcher) => Promise<Value>): Promise<Value> {
    const launcher = new Launcher();
    try {
      return await work(launcher);
    } finally {
      await launcher.#close();
    }
  }

  private constructor() {}

  /** Node takes as long to start as the command takes to load and read its flags, so both can go on at once. */
  startAhead(): void {
    try {
      this.#ahead = this.#start();
    } catch {
      // `launch` meets the same fault, and there it is the scenario's result.
    }
  }

  launch(supervision: Supervision): Launched {
    const launched = this.#ahead ?? this.#start();
    this.#ahead = undefined;
    launched.child.supervise(supervision);
    return launched;
  }

  async #close(): Promise<void> {
    await this.#ahead?.child.close();
    await this.reaper.close();
  }

  #start(): Launched {
    const folder = makeSnapshotFolder();
    const removeFolder = this.reaper.add({ folder });
    return { child: new ScenarioProcess(folder, this.reaper), removeFolder };
  }
}
