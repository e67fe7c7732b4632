// Loaded through `loadOutside`.
import path from 'node:path';
import { Acceptance, type Overrides, requestedUpdate, withOverrides } from '../../project/acceptance.js';
import type { CheckMode, Settings } from '../../project/config.js';
import { testResultName } from '../../project/test-names.js';
import type { Result } from '../../result/result.js';
import { toPath } from '../../runtime/own-files.js';
import type { Place } from '../watches.js';
import { type Entry, Journal } from './journal.js';
import { canReachFiles, withRealFiles } from './real-files.js';
import { loadTestSettings } from './test-settings.js';

/** The state that a thread keeps between test files: the project's settings and the journal for the summary. */
export class LeakhoundHost {
  #journal = Journal.find();
  readonly settings: Settings = this.#journal?.settings() ?? loadTestSettings();
  #acceptance: Acceptance | undefined;
  readonly pruning = requestedUpdate() === 'prune';
  #unwritten = '';
  readonly #said = new Set<string>();

  /** The lookup is retried because node:test loads a reporter in the tests' own process after the tests. */
  get journal(): Journal | undefined {
    this.#journal ??= withRealFiles(Journal.find);
    return this.#journal;
  }

  modeOf(check: 'heldFiles' | 'openHandles'): CheckMode {
    const mode = this.settings[check] ?? 'report';
    return mode === 'fail' && this.settings.reportOnly ? 'report' : mode;
  }

  acceptance(overrides: Overrides = {}): Acceptance {
    const updating = requestedUpdate() !== undefined;
    if (overrides.ignore?.length || overrides.baseline !== undefined) {
      return new Acceptance(withOverrides(this.settings, overrides), updating);
    }
    if (this.#acceptance?.updating !== updating) this.#acceptance = new Acceptance(this.settings, updating);
    return this.#acceptance;
  }

  /** Rereads the baseline, which may have changed since the last file, as in watch mode. Throws if it is damaged. */
  readBaseline(): void {
    this.#acceptance = undefined;
    withRealFiles(() => this.acceptance());
  }

  relative(file: string | undefined): string {
    return file ? path.relative(this.settings.root, toPath(file)).replaceAll(path.sep, '/') : '.';
  }

  resultName({ file, suites }: Place, title: string): string {
    return testResultName(this.relative(file), [...suites, title]);
  }

  /** Buffers the entry until `flush`, because a write for each test would cost more than the test's check. */
  record(entry: Entry): void {
    if (this.#journal || this.journal) this.#unwritten += `${JSON.stringify(entry)}\n`;
  }

  flush(): void {
    if (!this.#unwritten || !canReachFiles()) return;
    withRealFiles(() => this.#journal?.append(this.#unwritten));
    this.#unwritten = '';
  }

  /** Prints each distinct text once, bypassing the runner's `console`. */
  say(text: string): void {
    if (!this.#said.has(text)) process.stderr.write(`\n${text}\n\n`);
    this.#said.add(text);
  }

  /** Records an entry for the summary, or prints `text` immediately if the run will have no summary. */
  tell(entry: Entry, text: string): void {
    this.record(entry);
    this.flush();
    if (!this.#journal) this.say(text);
  }

  note(text: string): void {
    this.tell({ kind: 'note', text }, `leakhound: ${text}`);
  }

  finding(result: Result, message: string): void {
    this.tell({ kind: 'run', result }, message);
  }
}

let host: LeakhoundHost | undefined;

export function theHost(): LeakhoundHost {
  host ??= withRealFiles(() => new LeakhoundHost());
  return host;
}
