import fs from 'node:fs';
import path from 'node:path';
import { realPath, seenFrom } from '../input/real-path.js';
import { changeBaseline } from '../project/baseline-file.js';
import { readReport } from '../project/read-report.js';
import type { Result } from '../result/result.js';
import { builtFile } from '../runtime/own-files.js';
import { isWithin, Mirror } from './mirror.js';
import type { Log, Plan } from './plan.js';
import { type Commit, commitName, type Repository, withoutGitLocations } from './repository.js';
import { Stage } from './stage.js';
import type { TodaysFiles } from './todays-files.js';

export interface Measured {
  results: Result[];
  /** Why there are no results. */
  failure?: string;
  /** Whether `--prepare` gave the commit packages of its own. */
  isInstalled?: boolean;
}

/** A package manager that has started leakhound sets these to the user's folders. */
const OF_THE_CALLER = /^(npm_config_local_prefix|npm_package_.*|INIT_CWD|PROJECT_CWD)$/i;

/** Measures one commit after another in a temporary folder, with the leakhound that is running. */
export class Bench {
  readonly #mirror: Mirror;
  readonly #stage: Stage;
  readonly #report: string;
  readonly #baseline: string;

  constructor(
    folder: string,
    private readonly plan: Plan,
    private readonly repository: Repository,
    private readonly today: TodaysFiles,
    private readonly log: Log,
  ) {
    this.#mirror = new Mirror(path.join(folder, 'root'));
    this.#stage = new Stage(plan, repository, this.#mirror, today);
    this.#report = path.join(folder, 'report.json');
    // An empty baseline replaces the project's, which could accept the leak at some commits and not at others. It also
    // makes a scan look for every leak, where it might otherwise stop at an older, larger one.
    this.#baseline = path.join(folder, 'baseline.json');
    changeBaseline(this.#baseline, () => []);
  }

  async measure(commit: Commit): Promise<Measured> {
    const { plan, log } = this;
    const { processes } = this.repository;
    log.progress(`${commitName(commit)}: checking out`);
    await this.#stage.open(commit.hash);
    const options = { cwd: this.#mirror.of(plan.cwd), env: this.#environment(), onOutput: log.output };
    if (plan.prepare !== undefined) {
      log.progress(`${commitName(commit)}: preparing`);
      const { code, tail } = await processes.run(plan.prepare, [], { ...options, shell: true });
      const how = code === null ? 'was killed' : `exited with code ${code}`;
      if (code !== 0) return { results: [], failure: `The --prepare command ${how}.\n${this.#asUsers(tail)}`.trim() };
    }
    const isInstalled = await this.#stage.complete();
    log.progress(`${commitName(commit)}: measuring`);
    fs.rmSync(this.#report, { force: true });
    const { tail } = await processes.run(process.execPath, [builtFile('cli/bin.js'), ...this.#arguments()], options);
    if (!fs.existsSync(this.#report))
      return { results: [], failure: `${plan.command[0]} ended without a report.\n${this.#asUsers(tail)}`.trim() };
    const text = JSON.stringify(readReport(this.#report).results, (_, value: unknown) =>
      typeof value === 'string' ? this.#asUsers(value) : value,
    );
    return { results: JSON.parse(text) as Result[], isInstalled };
  }

  /** The folder that the paths in a report are relative to, in the commit that was measured last. */
  get root(): string {
    return this.#mirror.of(this.plan.root);
  }

  #arguments(): string[] {
    const words = this.plan.command.map((word) => {
      const [, flag = '', value] = /^(--[\w-]+=|!)?(.*)$/s.exec(word) ?? [];
      return flag + this.#inMirror(value);
    });
    const end = words.includes('--') ? words.indexOf('--') : words.length;
    // The last of a repeated flag wins, and --output replaces the files that the config names.
    const own = ['--format', 'text', '--quiet', '--output', this.#report, '--baseline', this.#baseline];
    return [...words.slice(0, end), ...own, ...words.slice(end)];
  }

  /** Moves an absolute path into the mirror, if it leads into the repository or to one of today's files. */
  #inMirror(word: string): string {
    if (!path.isAbsolute(word)) return word;
    const { top } = this.repository;
    const file = seenFrom(top, word);
    const isScenarios = this.plan.search?.patterns.includes(word);
    return isWithin(top, file) || this.today.always.includes(file) || isScenarios ? this.#mirror.of(file) : word;
  }

  #environment(): NodeJS.ProcessEnv {
    const { top } = this.repository;
    const kept = Object.entries(withoutGitLocations(process.env)).filter(([name]) => !OF_THE_CALLER.test(name));
    const ownFirst = (folder: string) =>
      path.isAbsolute(folder) && isWithin(top, folder) ? [this.#mirror.of(folder), folder] : folder;
    const entries = kept.map(([name, value = '']) => [
      name,
      /^(NODE_)?PATH$/i.test(name) ? value.split(path.delimiter).flatMap(ownFirst).join(path.delimiter) : value,
    ]);
    return { ...Object.fromEntries(entries), PWD: this.#mirror.of(this.plan.cwd) };
  }

  /** Rewrites the paths in a text to what they would be in the user's checkout. */
  #asUsers(text: string): string {
    const relative = (from: string, to: string) => `${path.relative(from, to).replaceAll(path.sep, '/')}/`;
    let rewritten = text.replaceAll(this.#mirror.root, '');
    for (const folder of text.includes('node_modules') ? this.#stage.folders : []) {
      const modules = path.join(folder, 'node_modules');
      rewritten = rewritten.replaceAll(relative(this.root, realPath(modules)), () => relative(this.plan.root, modules));
    }
    return rewritten;
  }
}
