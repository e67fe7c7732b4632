/** A duration such as `500ms`, `30s` or `2min`. */
type Duration = string;
/** A number of bytes, or a size such as `10kb` or `1.5MB`. */
type Size = number | string;

type Names = string | RegExp | (string | RegExp)[];

/** Accepts the leaks that match all of its conditions. In a string, `*` stands for any text. */
export interface IgnoreRule {
  /** Why this is acceptable. Shown beside each leak that the rule accepts. */
  reason: string;
  /** The class of the leaked objects. */
  class?: Names;
  /** Part of a holder's path, such as `templateCache`. */
  holder?: Names;
  /** The npm package that contains the reference to remove. */
  package?: Names;
  /** A type of resource: `interval`, `socket`, `descriptor`… */
  resource?: Names;
  /** The file that opened a resource, relative to the project. */
  openedIn?: Names;
  /** Matches timers with at least this delay, given in milliseconds or as a duration such as `30s`. */
  minDelay?: Duration | number;
  /** Matches timers with at most this delay. */
  maxDelay?: Duration | number;
  /** `true` for resources that were unref'd and so do not keep the process running, `false` for those that do. */
  unref?: boolean;
  /** The file of the test that leaked, relative to the project. */
  testFile?: Names;
  /** The title of the test that leaked, alone or after the titles of its suites: `Cart › closes`. */
  testName?: Names;
}

/** What a check of a whole test run does with a finding. */
export type CheckMode = 'report' | 'fail' | 'off';

/** The keys that only tests read. */
export interface TestConfig {
  /** How long a test's timers get to fire, and its handles to close. 500 by default. */
  settleMs?: number;
  /** What each test may leave: a list of classes or resource types, a count for each, or a total for all classes. */
  allow?: string[] | Record<string, number> | number;
  /** `false` checks only tracked instances. */
  resources?: boolean;
  /** `true` reports what tests leave behind, and fails none of them. */
  reportOnly?: boolean;
  /** The check for finished test files that are still held in memory. `report` by default. */
  heldFiles?: CheckMode;
  /** The check for what keeps a run from exiting. `report` by default. */
  openHandles?: CheckMode;
}

/** What `leakhound.config.ts` exports. Command-line flags override it, and its paths are relative to the file. */
export interface Config extends TestConfig {
  /** Files, folders or globs for a bare `leakhound scan`. */
  scenarios?: string | string[];
  /** Iterations to measure, in place of the automatic choice. */
  iterations?: number;
  /** Iterations to run before measuring. */
  warmup?: number;
  /** How long to measure each scenario. */
  duration?: Duration;
  /** When to give up on a scenario that hangs. */
  timeout?: Duration;
  /** Scenarios to run side by side. */
  jobs?: number;
  /** Names of classes to track with no change to the source. */
  track?: string | string[];
  /** `false` stops leakhound from testing a suspected leak for a limit by filling it or by advancing the clock. */
  experiments?: boolean;
  /** Lets experiments change files and databases, which is normally blocked. Use only in a disposable environment. */
  unsafeExperiments?: boolean;
  /** Worker threads and child processes not to measure, by part of their script's path. `*` stands for any text. */
  excludeThreads?: string | string[];
  ignore?: IgnoreRule[];
  /** The growth to accept per iteration, summed over all the findings of a scenario. */
  budget?: Size;
  /** `scan` and `run` fail if resident memory ever rises above this. */
  maxPeak?: Size;
  /** A file of known leaks, written by `--update-baseline`. */
  baseline?: string;
  /** Report files to write when no `--output` is given. */
  output?: string | string[];
}

/** A config that has been checked, with plain units and absolute paths. */
export interface Settings
  extends TestConfig,
    Pick<Config, 'iterations' | 'warmup' | 'jobs' | 'experiments' | 'unsafeExperiments'> {
  /** The project's folder. Paths in reports are relative to it. */
  root: string;
  /** The file that the settings came from. */
  file?: string;
  /** The patterns as written in the config, relative to the folder of `file`. */
  scenarios?: string[];
  durationMs?: number;
  timeoutMs?: number;
  track?: string[];
  excludeThreads?: string[];
  ignore: IgnoreRule[];
  budgetBytes?: number;
  maxPeakBytes?: number;
  baseline?: string;
  output?: string[];
}

/** Gives a config its type. */
export function defineConfig(config: Config): Config {
  return config;
}
