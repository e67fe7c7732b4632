import { watchResources } from '../../../runtime/resources.js';
import { watchExit } from '../../run/exit-watch.js';
import { loadOutside } from '../../run/outside.js';
import { unwatchedHandles } from '../../run/unwatched-handles.js';

let testing = false;
// From the moment that this loads. Jest loads reporters after its global set-up, which may import this one first.
const handles = watchResources({ paused: () => testing });

/** For Jest's `reporters`: the summary of the run, and what keeps Jest from exiting. */
export default class LeakhoundReporter {
  readonly #coordinator =
    loadOutside<typeof import('../../run/coordinator.js')>('testing/run/coordinator.js').theCoordinator();
  readonly #early = unwatchedHandles(handles.list());
  #isUnmeasured = false;

  constructor(private readonly config: { watch?: boolean; watchAll?: boolean }) {}

  /** Jest fails a run for which a reporter has an error. */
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
