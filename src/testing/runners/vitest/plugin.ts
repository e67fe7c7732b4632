import { builtFile } from '../../../runtime/own-files.js';
import { watchResources } from '../../../runtime/resources.js';
import { reportStillOpen } from '../../run/exit-watch.js';
import { loadOutside } from '../../run/outside.js';
import { thisHost } from '../../run/this-host.js';

// The parts of Vitest that are used here, so that the plugin fits the types of any version of Vite.
interface Project {
  name: string;
  config: { setupFiles: string[]; browser: { enabled: boolean } };
}

interface Context {
  vitest: { config: { reporters: unknown[] } };
  project: Project;
}

interface TestModule {
  project: Project;
  children: { allTests(state: 'passed'): Iterable<unknown> };
}

interface TestOptions {
  setupFiles?: string | string[];
  browser?: { enabled?: boolean };
  projects?: unknown;
  sharedViteServer?: boolean;
}

export interface LeakhoundPlugin {
  name: string;
  config(config: object): void;
  configureVitest(context: Context): void;
}

const SETUP_ENTRY = 'leakhound/vitest/setup';
const SETUP = builtFile('src/testing/runners/vitest/setup.js').replaceAll('\\', '/');

// `vite dev` and `vite build` load this config too. Watching starts as it loads, to see what its plugins open.
const handles = process.env.VITEST ? watchResources({ sampleStacks: true }) : undefined;
const reported = new WeakSet<object>();

/** The setup entry needs Node, so a project that runs its tests in a browser does not get it. */
function setupFilesOf({ setupFiles = [], browser }: TestOptions): string[] {
  const others = [setupFiles].flat().filter((file) => file !== SETUP_ENTRY && file !== SETUP);
  return browser?.enabled ? others : [SETUP, ...others];
}

function describeUnchecked({ name, config }: Project): string | [] {
  const project = name ? `the project "${name}"` : 'this project';
  if (config.browser.enabled) return `The tests of ${project} run in Browser Mode, which leakhound does not check.`;
  return config.setupFiles.includes(SETUP)
    ? []
    : `The plugin is missing from ${project}, so it does not check those tests.`;
}

function reporter(): object {
  const coordinator =
    loadOutside<typeof import('../../run/coordinator.js')>('testing/run/coordinator.js').theCoordinator();
  return {
    onTestRunEnd(modules: TestModule[]) {
      const passing = modules.filter(({ children }) => [...children.allTests('passed')].length > 0);
      const projects = [...new Set(passing.map(({ project }) => project))];
      const { summary, isUnmeasured } = coordinator.finish({
        testsPassed: projects.some(({ config }) => !config.browser.enabled),
        notes: projects.flatMap(describeUnchecked),
      });
      process.stderr.write(summary);
      if (isUnmeasured) process.exitCode = 1;
    },
    /** Vitest calls this when it has waited for `teardownTimeout` and is about to force an exit. */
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
    // Vitest re-evaluates a setup file for each test file only if the config listed it from the start.
    config(config: { test?: TestOptions }) {
      // Projects that share a server, as they do from Vitest 5 on, inherit the config as it was before any plugin.
      const ownServers = config.test?.projects !== undefined && { sharedViteServer: false };
      config.test = { ...config.test, ...ownServers, setupFiles: setupFilesOf(config.test ?? {}) };
    },
    configureVitest({ vitest, project: { config } }) {
      // Project options and the command line were merged in after `config`, and may have switched Browser Mode.
      config.setupFiles = setupFilesOf(config);
      if (!reported.has(vitest.config)) vitest.config.reporters.push(reporter());
      reported.add(vitest.config);
    },
  };
}
