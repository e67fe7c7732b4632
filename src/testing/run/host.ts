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

/** What a thread keeps from one test file to the next: the project's settings, and the way to the summary. */
export class LeakhoundHost {
  #journal = Journal.find();
  readonly settings: Settings = this.#journal?.settings() ?? loadTestSettings();
  #acceptance: Acceptance | undefined;
  readonly pruning = requestedUpdate() === 'prune';
  #unwritten = '';
  readonly #said = new Set<string>();

  /** Under node:test, a reporter in the tests' own process is loaded after them. */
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

  /** The baseline may have changed since the last file, as in watch mode. Throws if it is damaged. */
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

  /** Holds the entry until `flush`: a write for each test would cost more than its check. */
  record(entry: Entry): void {
    if (this.#journal || this.journal) this.#unwritten += `${JSON.stringify(entry)}\n`;
  }

  flush(): void {
    if (!this.#unwritten || !canReachFiles()) return;
    withRealFiles(() => this.#journal?.append(this.#unwritten));
    this.#unwritten = '';
  }

  /** Past the runner's `console`, and once for each text. */
  say(text: string): void {
    if (!this.#said.has(text)) process.stderr.write(`\n${text}\n\n`);
    this.#said.add(text);
  }

  /** For the summary, or for now when there will be none. */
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
