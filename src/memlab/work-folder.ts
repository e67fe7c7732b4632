import fs from 'node:fs';
import path from 'node:path';
import { isRecord, readJson } from '../input/read-text.js';
import { InputError } from '../portable/errors.js';
import { writeError } from '../runtime/capture.js';

const DATA = 'data/cur';
const SEQUENCE = 'snap-seq.json';
const STEPS = ['baseline', 'target', 'final'];
const OUR_RUN = 'leakhound';

export interface MemlabRun {
  /** The snapshots, in the order in which they were taken. */
  files: string[];
  /** Whether the last step undid the one before it, so that whatever the action added should be gone. */
  reverted: boolean;
}

/** Lists the snapshots of a `memlab run`, given its work folder or data folder. Returns undefined for other folders. */
export function readWorkFolder(folder: string): MemlabRun | undefined {
  const data = [path.join(folder, DATA), folder].find((each) => fs.existsSync(path.join(each, SEQUENCE)));
  if (data === undefined) return undefined;
  const sequence = readJson(path.join(data, SEQUENCE), "memlab's list of snapshots");
  if (!Array.isArray(sequence) || !sequence.every(isRecord)) {
    throw new InputError('BAD_WORK_FOLDER', `${path.join(data, SEQUENCE)} is not memlab's list of steps.`);
  }
  const steps = sequence.filter((step) => step.snapshot);
  const files = steps.map(({ snapshotFile, idx }) => {
    const file = typeof snapshotFile === 'string' ? snapshotFile : `s${idx}.heapsnapshot`;
    return path.isAbsolute(file) ? file : path.join(data, file);
  });
  return { files, reverted: steps.at(-1)?.type === 'final' && steps.at(-1)?.takenBy !== OUR_RUN };
}

/**
 * Lets `memlab find-leaks --work-dir` read a folder of `s1.heapsnapshot`, `s2.heapsnapshot`… with the last three as its
 * baseline, target and final. `--snapshot-dir` needs only those names, and takes the first three.
 */
export function writeWorkFolder(folder: string): void {
  let count = 0;
  while (fs.existsSync(path.join(folder, `s${count + 1}.heapsnapshot`))) count++;
  const sequence = Array.from({ length: count }, (_, at) => ({
    name: `snapshot ${at + 1}`,
    url: '',
    snapshot: true,
    screenshot: false,
    type: STEPS[at - Math.max(0, count - STEPS.length)],
    idx: at + 1,
    snapshotFile: `../../s${at + 1}.heapsnapshot`,
    takenBy: OUR_RUN,
  }));
  // "external" tells memlab that no browser script of its own made the snapshots.
  const browserInfo = { _browserVersion: `Node/${process.versions.node}`, _puppeteerConfig: {}, _consoleMessages: [] };
  const run = { app: 'external', interaction: OUR_RUN, type: 'standard', browserInfo };
  try {
    fs.mkdirSync(path.join(folder, DATA), { recursive: true });
    fs.writeFileSync(path.join(folder, DATA, SEQUENCE), JSON.stringify(sequence, undefined, 2));
    fs.writeFileSync(path.join(folder, DATA, 'run-meta.json'), JSON.stringify(run, undefined, 2));
  } catch (cause) {
    throw writeError(folder, cause);
  }
}
