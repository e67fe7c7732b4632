import { unlessThrown } from '../../portable/errors.js';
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

  /** Starts the first process early, so that Node boots while the CLI loads and parses flags, which takes as long. */
  startAhead(): void {
    // After an error, `launch` will hit the same one, which then becomes the scenario's result.
    this.#ahead = unlessThrown(() => this.#start()) ?? this.#ahead;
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
