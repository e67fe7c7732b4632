import fs from 'node:fs';
import path from 'node:path';
import { type Report, type Result, toReport } from '../result/result.js';
import { assertWritable } from './atomic-write.js';
import { applyBaseline, type BaselineEntry, type IsSettled, staleEntries } from './baseline.js';
import { changeBaseline, DEFAULT_BASELINE, readBaseline } from './baseline-file.js';
import { updatedEntries } from './baseline-update.js';
import { checkConfig } from './check-config.js';
import type { Config, Settings } from './config.js';
import { applyBudget, applyRules } from './ignore.js';
import { loadSettings } from './load-config.js';

/** Matches the name of a result that comes from a scenario file, as opposed to a test or a command. */
const SCENARIO_NAME = /^\S+\.[cm]?[jt]s$/;

/** Decides which leaks a project accepts, by its ignore rules, then its baseline, then its budget. */
export class Acceptance {
  readonly baselineFile: string;
  /** Whether a baseline exists or is about to be written. */
  readonly inUse: boolean;
  #entries: BaselineEntry[] = [];

  /** Reads the baseline at once, so that a bad one is known before anything is measured. */
  constructor(
    private readonly settings: Settings,
    readonly updating = false,
  ) {
    this.baselineFile = settings.baseline ?? path.join(settings.root, DEFAULT_BASELINE);
    if (updating) assertWritable(this.baselineFile);
    this.inUse = updating || settings.baseline !== undefined || fs.existsSync(this.baselineFile);
    if (this.inUse) this.#entries = readBaseline(this.baselineFile, updating);
  }

  get entries(): readonly BaselineEntry[] {
    return this.#entries;
  }

  /** Counts the baseline entries that come only from scenarios that are not among the results. */
  countUnchecked(results: Result[]): number {
    const isLeftOut = (name: string) => SCENARIO_NAME.test(name) && !results.some((result) => result.name === name);
    return this.#entries.filter(({ foundIn, tests }) => !tests && foundIn.every(isLeftOut)).length;
  }

  /** Applies only the ignore rules, for leaks that have yet to be merged. */
  applyRules(result: Result): Result {
    return applyRules(result, this.settings.ignore);
  }

  /** Handles one result, such as a test's, without knowing the rest of the run. An update only adds to the baseline. */
  apply(result: Result): Result {
    const remainder = this.#accept(result);
    if (!this.updating || remainder.leaks.length === 0) return remainder;
    // A leak that is already accepted gets no second entry.
    this.#update([{ ...remainder, ignored: [] }], () => false);
    return this.#accept(result);
  }

  /** Handles all the results of a run, and so can also find or remove stale baseline entries. */
  report(results: Result[]): Report {
    const isSettled: IsSettled = (name) => {
      const named = results.filter((result) => result.name === name);
      if (named.length === 0) return SCENARIO_NAME.test(name) && !fs.existsSync(path.resolve(this.settings.root, name));
      return named.every(({ verdict, unjudged }) => verdict === 'clean' || (verdict === 'leaking' && !unjudged));
    };
    if (this.updating) {
      this.#update(
        results.map((result) => this.#accept(result, [])),
        isSettled,
      );
    }
    const report = toReport(results.map((result) => this.#accept(result)));
    const staleBaseline = staleEntries(this.#entries, results, isSettled);
    return staleBaseline.length > 0 ? { ...report, staleBaseline } : report;
  }

  #accept(result: Result, entries = this.#entries): Result {
    return applyBudget(applyBaseline(applyRules(result, this.settings.ignore), entries), this.settings.budgetBytes);
  }

  #update(results: Result[], isSettled: IsSettled): void {
    this.#entries = changeBaseline(this.baselineFile, (entries) => updatedEntries(entries, results, isSettled));
  }
}

export type BaselineUpdate = 'add' | 'prune';

export function requestedUpdate(): BaselineUpdate | undefined {
  const value = (process.env.LEAKHOUND_UPDATE_BASELINE ?? '').toLowerCase();
  if (value === 'prune') return 'prune';
  return value === '1' || value === 'true' ? 'add' : undefined;
}

export type Overrides = Pick<Config, 'ignore' | 'baseline' | 'budget'>;

/** `overrides.ignore` adds to the project's rules; the others replace its settings. */
export function withOverrides(settings: Settings, { ignore, baseline, budget }: Overrides): Settings {
  const own = checkConfig({ ignore, baseline, budget }, "leakhound's options", settings.root);
  return { ...settings, ...own, ignore: [...own.ignore, ...settings.ignore] };
}

let projectSettings: Settings | undefined;

/** Returns the library's acceptance function. With LEAKHOUND_UPDATE_BASELINE it adds new leaks to the baseline. */
export function projectAcceptance(overrides: Overrides = {}): (result: Result) => Result {
  projectSettings ??= loadSettings();
  const acceptance = new Acceptance(withOverrides(projectSettings, overrides), requestedUpdate() !== undefined);
  return (result) => acceptance.apply(result);
}
