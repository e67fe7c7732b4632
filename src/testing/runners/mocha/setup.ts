import { sharedInRealm } from '../../../tracker/tracker.js';
import { watchExit } from '../../run/exit-watch.js';
import { Journal } from '../../run/journal.js';
import { loadOutside } from '../../run/outside.js';
import { trackByName } from '../../run/track-by-name.js';
import { watches } from '../../watches.js';
import { hookFor } from './suites.js';

// With --parallel each worker loads this too, and finds the journal of the main process.
const { coordinator, tellTracked, handles } = sharedInRealm('mocha.setup.1', () => ({
  coordinator: Journal.find()
    ? undefined
    : loadOutside<typeof import('../../run/coordinator.js')>('testing/run/coordinator.js').theCoordinator(),
  tellTracked: trackByName(),
  handles: watches.hold(),
}));

/** Mocha's root hook plugin, for `--require`. */
export const mochaHooks: { beforeAll: unknown; afterAll: unknown } = {
  beforeAll: hookFor({}),
  afterAll: function leakhound() {
    tellTracked();
  },
};

/** Mocha's global fixture, which runs once in the main process. */
export function mochaGlobalTeardown(): void {
  if (coordinator) process.stderr.write(coordinator.finish().summary);
  watchExit(handles);
}
