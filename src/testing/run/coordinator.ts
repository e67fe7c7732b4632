// Loaded through `loadOutside`, in the runner's main process.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { InputError } from '../../portable/errors.js';
import { requestedUpdate } from '../../project/acceptance.js';
import type { Settings } from '../../project/config.js';
import { type Result, toReport } from '../../result/result.js';
import { builtFile } from '../../runtime/own-files.js';
import { Sources } from '../../sources/sources.js';
import { type Entry, Journal } from './journal.js';
import { reviewBaselines } from './review-baselines.js';
import { formatSummary } from './summary.js';
import { checkFiles, loadTestSettings } from './test-settings.js';

export interface RunEnd {
  /** Whether any test that could have been checked has passed. */
  testsPassed?: boolean;
  notes?: string[];
}

/** Gathers the findings of a run. It is created before the first test, so that a bad config stops the run early. */
export class LeakhoundCoordinator {
  readonly #settings: Settings = loadTestSettings();
  readonly #journal: Journal;

  constructor() {
    checkFiles(this.#settings);
    this.#journal = Journal.create(this.#settings);
  }

  /**
   * Ends one run: prunes the baseline if asked to, writes the reports, and returns the summary. `isUnmeasured` means
   * that tests passed but leakhound saw none of them, and the caller must then fail the run.
   */
  finish({ testsPassed = false, notes: ofRunner = [] }: RunEnd = {}): { summary: string; isUnmeasured: boolean } {
    const { root, reportOnly } = this.#settings;
    const entries = this.#journal.take();
    const resultsOf = (kind: 'test' | 'run') =>
      entries
        .flatMap((entry) => (entry.kind === kind ? entry.result : []))
        .sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
    const [tests, others] = [resultsOf('test'), resultsOf('run')];
    const notes = [
      ...ofRunner,
      ...new Set(entries.flatMap((entry) => (entry.kind === 'note' ? entry.text : []))),
      ...this.#untracked(entries),
      ...reviewBaselines(this.#settings, entries, requestedUpdate()),
      ...this.#writeReports([...tests, ...others]),
    ];
    const sources = new Sources(root);
    const wasAbsent = testsPassed && tests.length === 0 && !entries.some(({ kind }) => kind === 'passed over');
    const run = { tests, others, notes, reportOnly, wasAbsent };
    const summary = formatSummary(run, { readSource: (file) => sources.text(file) });
    return { summary, isUnmeasured: wasAbsent && !reportOnly };
  }

  #untracked(entries: Entry[]): string[] {
    const seen = entries.filter((entry) => entry.kind === 'tracked');
    const missing = this.#settings.track?.filter((name) => !seen.some(({ names }) => names.includes(name))) ?? [];
    if (seen.length === 0 || missing.length === 0) return [];
    return [`Did not track ${missing.join(' or ')}: no module that was loaded defines a class of that name.`];
  }

  /** Writes the reports by running the CLI, which has every format and whose modules no test can have disturbed. */
  #writeReports(results: Result[]): string[] {
    const { output = [], root } = this.#settings;
    if (output.length === 0) return [];
    const [report, config] = ['report.json', 'config.json'].map((name) => path.join(this.#journal.folder, name));
    fs.writeFileSync(report, JSON.stringify(toReport(results)));
    // The project's rules and baseline have already been applied, so the CLI gets an empty baseline.
    const baseline = path.join(this.#journal.folder, 'baseline.json');
    fs.writeFileSync(baseline, JSON.stringify({ baselineVersion: 1, leaks: [] }));
    fs.writeFileSync(config, JSON.stringify({ output, baseline }));
    const preloads = process.versions.pnp ? {} : { NODE_OPTIONS: '' };
    const { status, stderr, error } = spawnSync(
      process.execPath,
      [builtFile('cli/bin.js'), 'merge', report, '--config', config],
      { cwd: root, env: { ...process.env, ...preloads }, stdio: ['ignore', 'ignore', 'pipe'], encoding: 'utf8' },
    );
    if (status === 2 || status === null) {
      throw new InputError('CANNOT_WRITE', `leakhound could not write its reports: ${error?.message ?? stderr.trim()}`);
    }
    return [`Wrote ${output.map((file) => path.relative(root, file)).join(', ')}.`];
  }
}

let coordinator: LeakhoundCoordinator | undefined;

/** The coordinator is shared, because in watch mode a runner recreates its reporters but may keep its workers. */
export function theCoordinator(): LeakhoundCoordinator {
  coordinator ??= new LeakhoundCoordinator();
  return coordinator;
}
