import { watchResources } from '../../../runtime/resources.js';
import { watchExit } from '../../run/exit-watch.js';
import { loadOutside } from '../../run/outside.js';
import { unwatchedHandles } from '../../run/unwatched-handles.js';

let testing = false;
// Watching starts when this module loads. Jest loads reporters after its global setup, which may import it earlier.
const handles = watchResources({ paused: () => testing });

/** For Jest's `reporters`: the summary of the run, and what keeps Jest from exiting. */
export default class LeakhoundReporter {
  readonly #coordinator =
    loadOutside<typeof import('../../run/coordinator.js')>('testing/run/coordinator.js').theCoordinator();
  readonly #early = unwatchedHandles(handles.list());
  #isUnmeasured = false;

  constructor(private readonly config: { watch?: boolean; watchAll?: boolean }) {}

  /** Jest fails the run if a reporter returns an error here. */
  getLastError(): Error | undefined {
    return this.#isUnmeasured ? new Error('No test was checked for leaks.') : undefined;
  }

  onRunStart(): void {
    // What a test file opens is reported with that file.
    testing = true;
  }

  onRunComplete(_contexts?: unknown, results?: { numPassedTests: number }): void {
    testing = false;
    const { summary, isUnmeasured } = this.#coordinator.finish({ testsPassed: Boolean(results?.numPassedTests) });
    this.#isUnmeasured = isUnmeasured;
    process.stderr.write(summary);
    if (this.config.watch || this.config.watchAll) return;
    watchExit({
      mark: () => handles.mark(),
      list: (since) => [...(since ? [] : this.#early()), ...handles.list(since)],
    });
  }
}
