import os from 'node:os';
import path from 'node:path';
import { realPath } from '../input/real-path.js';
import { errorCode, InputError } from '../portable/errors.js';
import type { Ended, Processes } from './processes.js';

export interface Commit {
  hash: string;
  subject: string;
  /** In ISO 8601, with the author's offset. */
  authorDate: string;
  parents: string[];
}

export const shortHash = (hash: string): string => hash.slice(0, 10);
export const commitName = ({ hash, subject }: Commit): string => `${shortHash(hash)} ${subject}`;

/** Git sets these for a hook or an alias. They would point another git command at the user's checkout. */
const LOCATIONS = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX)$/;

export const withoutGitLocations = (env: NodeJS.ProcessEnv): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(env).filter(([name]) => !LOCATIONS.test(name)));

/** With these settings git runs no hook, writes every file of a commit, and keeps an index in one file. */
const SETTINGS = [
  `core.hooksPath=${os.devNull}`,
  'core.fsmonitor=',
  'core.sparseCheckout=false',
  'core.splitIndex=false',
  'submodule.recurse=false',
].flatMap((setting) => ['-c', setting]);

/** The user's repository, which is only ever read. */
export class Repository {
  static async open(cwd: string, processes: Processes, env = process.env): Promise<Repository> {
    const { code, stdout, tail } = await processes
      .run('git', ['rev-parse', '--show-toplevel', '--absolute-git-dir'], { cwd, env })
      .catch((cause: unknown) => {
        if (errorCode(cause) !== 'ENOENT') throw cause;
        throw new InputError('NO_GIT', 'bisect needs git, and there is no git on the PATH.', { cause });
      });
    if (code !== 0)
      throw new InputError('NO_REPOSITORY', `bisect must run in the checkout of a git repository.\n${tail}`);
    const [top, gitFolder] = stdout.split('\n');
    return new Repository(realPath(path.resolve(top)), gitFolder, processes);
  }

  private constructor(
    /** The top folder of the user's checkout. */
    readonly top: string,
    private readonly gitFolder: string,
    readonly processes: Processes,
  ) {}

  /** Runs git, and leaves its exit code to the caller. */
  attempt(args: string[], env: NodeJS.ProcessEnv = {}): Promise<Ended> {
    const own = { GIT_DIR: this.gitFolder, GIT_WORK_TREE: this.top, GIT_OPTIONAL_LOCKS: '0', ...env };
    const options = { cwd: own.GIT_WORK_TREE, env: { ...withoutGitLocations(process.env), ...own } };
    return this.processes.run('git', [...SETTINGS, ...args], options);
  }

  async git(args: string[], env?: NodeJS.ProcessEnv): Promise<string> {
    const { code, stdout, tail } = await this.attempt(args, env);
    if (code !== 0) throw new InputError('GIT_FAILED', `git ${args[0]} failed in ${this.top}.\n${tail}`);
    return stdout;
  }

  async lines(args: string[]): Promise<string[]> {
    return (await this.git(args)).split(args.includes('-z') ? '\0' : '\n').filter(Boolean);
  }

  async commit(hash: string): Promise<Commit> {
    const text = await this.git(['rev-list', '-1', '--encoding=UTF-8', '--format=%P%n%aI%n%s', hash, '--']);
    const [, parents, authorDate, subject = ''] = text.split('\n');
    return { hash, subject, authorDate, parents: parents.split(' ').filter(Boolean) };
  }

  /** The name that git gives to an absolute path. */
  nameOf(file: string): string {
    return path.relative(this.top, file).replaceAll(path.sep, '/');
  }

  /** The text of a file in a commit, or undefined if the commit lacks it. */
  async read(hash: string, file: string): Promise<string | undefined> {
    const { code, stdout } = await this.attempt(['cat-file', 'blob', `${hash}:${this.nameOf(file)}`]);
    return code === 0 ? stdout : undefined;
  }

  /** Lists a commit's files by their absolute paths. The `object` of a submodule is its commit. */
  async entries(hash: string): Promise<{ file: string; object: string; isSubmodule: boolean }[]> {
    return (await this.lines(['ls-tree', '-r', '-z', hash])).map((line) => {
      const tab = line.indexOf('\t');
      const [, type, object] = line.slice(0, tab).split(' ');
      return { file: path.join(this.top, line.slice(tab + 1)), object, isSubmodule: type === 'commit' };
    });
  }
}
