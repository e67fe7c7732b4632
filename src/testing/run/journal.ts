import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import v8 from 'node:v8';
import { threadId } from 'node:worker_threads';
import { errorCode } from '../../portable/errors.js';
import type { Settings } from '../../project/config.js';
import type { Result } from '../../result/result.js';

/** What the threads that run tests tell the one that sums up. */
export type Entry =
  /** A test or a suite that was checked, and the baseline that its options name. */
  | { kind: 'test'; result: Result; baseline?: string }
  /** One that had failed already, or that allows every leak. */
  | { kind: 'passed over' }
  /** A finding that is no one test's. */
  | { kind: 'run'; result: Result }
  /** Every test and suite of a file, skipped ones too. */
  | { kind: 'declared'; file: string; names: string[] }
  /** The classes of the config's `track` that were found. */
  | { kind: 'tracked'; names: string[] }
  | { kind: 'note'; text: string };

/** Holds `<pid of the runner>:<folder>`. */
const VARIABLE = 'LEAKHOUND_TEST_RUN';
const SETTINGS = 'settings';
const ENTRIES = '.jsonl';

/** A folder through which the processes of one test run share their findings. Each thread appends to its own file. */
export class Journal {
  private constructor(readonly folder: string) {}

  /** For the runner's main process, before it starts any other. */
  static create(settings: Settings): Journal {
    const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'leakhound-tests-'));
    fs.writeFileSync(path.join(folder, SETTINGS), v8.serialize(settings));
    process.env[VARIABLE] = `${process.pid}:${folder}`;
    process.once('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
    return new Journal(folder);
  }

  /** That of this process or its parent. A runner that a test starts inherits the variable too, and must not join. */
  static find(): Journal | undefined {
    const [, pid, folder] = /^(\d+):(.+)$/s.exec(process.env[VARIABLE] ?? '') ?? [];
    const isWorker = Number(pid) === process.ppid && (process.send !== undefined || !!process.env.NODE_TEST_CONTEXT);
    return (Number(pid) === process.pid || isWorker) && fs.existsSync(folder) ? new Journal(folder) : undefined;
  }

  /** Spares each worker the loading of a config that is a module. */
  settings(): Settings {
    return v8.deserialize(fs.readFileSync(path.join(this.folder, SETTINGS)));
  }

  append(lines: string): void {
    fs.appendFileSync(path.join(this.folder, `${process.pid}-${threadId}${ENTRIES}`), lines);
  }

  /** True for the first to ask in a run. */
  claim(job: string): boolean {
    try {
      fs.writeFileSync(path.join(this.folder, `${job}.claim`), '', { flag: 'wx' });
      return true;
    } catch (error) {
      if (errorCode(error) === 'EEXIST') return false;
      throw error;
    }
  }

  /** Empties the journal for the next run, as in watch mode. */
  take(): Entry[] {
    return fs.readdirSync(this.folder).flatMap((name) => {
      if (name === SETTINGS) return [];
      const file = path.join(this.folder, name);
      // After the last line break comes nothing, or the start of a line from a worker that was killed.
      const lines = name.endsWith(ENTRIES) ? fs.readFileSync(file, 'utf8').split('\n').slice(0, -1) : [];
      fs.rmSync(file);
      return lines.map((line): Entry => JSON.parse(line));
    });
  }
}
