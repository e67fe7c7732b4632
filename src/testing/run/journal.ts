import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import v8 from 'node:v8';
import { threadId } from 'node:worker_threads';
import { errorCode } from '../../portable/errors.js';
import type { Settings } from '../../project/config.js';
import type { Result } from '../../result/result.js';

/** A message from a thread that runs tests to the thread that writes the summary. */
export type Entry =
  /** A test or a suite that was checked, and the baseline that its options name. */
  | { kind: 'test'; result: Result; baseline?: string }
  /** A test or suite that was not checked, because it had already failed or it allows every leak. */
  | { kind: 'passed over' }
  /** A finding that belongs to no single test. */
  | { kind: 'run'; result: Result }
  /** The names of all tests and suites in a file, including skipped ones. */
  | { kind: 'declared'; file: string; names: string[] }
  /** The classes of the config's `track` that were found. */
  | { kind: 'tracked'; names: string[] }
  | { kind: 'note'; text: string };

/** This environment variable holds `<pid of the runner>:<folder>`. */
const VARIABLE = 'LEAKHOUND_TEST_RUN';
const SETTINGS = 'settings';
const ENTRIES = '.jsonl';

/** A folder through which the processes of one test run share their findings. Each thread appends to its own file. */
export class Journal {
  private constructor(readonly folder: string) {}

  /** The runner's main process calls this before it starts any other process. */
  static create(settings: Settings): Journal {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'leakhound-tests-'));
    fs.writeFileSync(path.join(folder, SETTINGS), v8.serialize(settings));
    process.env[VARIABLE] = `${process.pid}:${folder}`;
    process.once('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
    return new Journal(folder);
  }

  /** Finds this process's or its parent's journal. A runner that a test starts inherits the variable but is refused. */
  static find(): Journal | undefined {
    const [, pid, folder] = /^(\d+):(.+)$/s.exec(process.env[VARIABLE] ?? '') ?? [];
    const isWorker = Number(pid) === process.ppid && (process.send !== undefined || !!process.env.NODE_TEST_CONTEXT);
    return (Number(pid) === process.pid || isWorker) && fs.existsSync(folder) ? new Journal(folder) : undefined;
  }

  /** Reads the stored settings, so that no worker has to load a config module again. */
  settings(): Settings {
    return v8.deserialize(fs.readFileSync(path.join(this.folder, SETTINGS)));
  }

  append(lines: string): void {
    fs.appendFileSync(path.join(this.folder, `${process.pid}-${threadId}${ENTRIES}`), lines);
  }

  /** Returns true only to the first caller that claims this job in a run. */
  claim(job: string): boolean {
    try {
      fs.writeFileSync(path.join(this.folder, `${job}.claim`), '', { flag: 'wx' });
      return true;
    } catch (error) {
      if (errorCode(error) === 'EEXIST') return false;
      throw error;
    }
  }

  /** Returns all entries and empties the journal for the next run, as in watch mode. */
  take(): Entry[] {
    return fs.readdirSync(this.folder).flatMap((name) => {
      if (name === SETTINGS) return [];
      const file = path.join(this.folder, name);
      // The text after the last line break is empty, or is a partial line from a worker that was killed.
      const lines = name.endsWith(ENTRIES) ? fs.readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
      fs.rmSync(file);
      return lines.map((line): Entry => JSON.parse(line));
    });
  }
}
