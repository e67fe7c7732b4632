import { builtFile } from '../../../runtime/own-files.js';
import { watchResources } from '../../../runtime/resources.js';
import { reportStillOpen } from '../../run/exit-watch.js';
import { loadOutside } from '../../run/outside.js';
import { thisHost } from '../../run/this-host.js';

// The parts of Vitest that are used here, so that the plugin fits the types of any version of Vite.
interface Context {
  vitest: { config: { reporters: unknown[] } };
}

export interface LeakhoundPlugin {
  name: string;
  config(config: object): void;
  configureVitest(context: Context): void;
}

const SETUP_ENTRY = 'leakhound/vitest/setup';
const SETUP = builtFile('src/testing/runners/vitest/setup.js').replaceAll('\\', '/');

// The same config serves `vite dev` and `vite build`. Begun as the config loads, to see what its plugins open.
const handles = process.env.VITEST ? watchResources({ sampleStacks: true }) : undefined;
const reported = new WeakSet<object>();

function reporter(): object {
  const coordinator =
    loadOutside<typeof import('../../run/coordinator.js')>('testing/run/coordinator.js').theCoordinator();
  return {
    onTestRunEnd: () => void process.stderr.write(coordinator.finish()),
    /** Vitest has waited for `teardownTimeout`, and is about to exit by force. */
    async onProcessTimeout() {
      if (thisHost().modeOf('openHandles') !== 'off' && (await reportStillOpen(handles?.list() ?? [])))
        process.exitCode = 1;
    },
  };
}

/** For Vitest's `plugins`: checks every test, sums up the run, and says what keeps Vitest from exiting. */
export function leakhound(): LeakhoundPlugin {
  return {
    name: 'leakhound',
    // Not later: Vitest evaluates anew for each test file only the setup files that its config had from the start.
    config(config: { test?: { setupFiles?: string | string[] } }) {
      const others = [config.test?.setupFiles ?? []].flat().filter((file) => file !== SETUP_ENTRY && file !== SETUP);
      config.test = { ...config.test, setupFiles: [SETUP, ...others] };
    },
    configureVitest({ vitest }) {
      if (!reported.has(vitest.config)) vitest.config.reporters.push(reporter());
      reported.add(vitest.config);
    },
  };
}
