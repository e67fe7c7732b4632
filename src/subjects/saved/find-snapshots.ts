import fs from 'node:fs';
import path from 'node:path';
import { type MemlabRun, readWorkFolder } from '../../memlab/work-folder.js';
import { errorMessage, InputError } from '../../portable/errors.js';
import { formatAmount } from '../../portable/quantities.js';
import { looksLikeSnapshot } from '../../snapshot/read-snapshot.js';

const SNAPSHOT_NAME = /\.(heapsnapshot|heaptimeline)(\.gz)?$/i;

/** The snapshots that the arguments of `diff` name: the files as given, or those of one folder, oldest first. */
export async function findSnapshots(given: string[]): Promise<MemlabRun> {
  const folder = given.find((each) => fs.existsSync(each) && fs.statSync(each).isDirectory());
  if (folder === undefined) {
    if (given.length > 1) return { files: given, reverted: false };
    if (!fs.existsSync(given[0])) throw new InputError('SNAPSHOT_UNREADABLE', `${given[0]} does not exist.`);
    throw new InputError(
      'BAD_USAGE',
      'diff needs two snapshots or more, or a folder. For one, use "leakhound analyze".',
    );
  }
  if (given.length > 1) throw new InputError('BAD_USAGE', `${folder} is a folder. Give one folder, or only files.`);
  const found = readWorkFolder(folder) ?? { files: await snapshotsIn(folder), reverted: false };
  if (found.files.length < 2) {
    const count = formatAmount(found.files.length, 'heap snapshot');
    throw new InputError('TOO_FEW_SNAPSHOTS', `${folder} has ${count}, and diff needs at least two.`);
  }
  return found;
}

async function snapshotsIn(folder: string): Promise<string[]> {
  let names: string[];
  try {
    names = fs.readdirSync(folder);
  } catch (cause) {
    throw new InputError('SNAPSHOT_UNREADABLE', `${folder} cannot be read: ${errorMessage(cause)}`, { cause });
  }
  const found: { file: string; time: number }[] = [];
  // Digits are padded so that s10 follows s9 among files with the same modification time.
  const natural = (name: string) => name.replace(/\d+/g, (digits) => digits.padStart(20, '0'));
  for (const name of names.sort((a, b) => (natural(a) < natural(b) ? -1 : 1))) {
    const file = path.join(folder, name);
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    // A file with a snapshot's extension counts even when it is broken, so that it is reported and not skipped.
    if (stats?.isFile() && !name.startsWith('._') && (SNAPSHOT_NAME.test(name) || (await looksLikeSnapshot(file)))) {
      found.push({ file, time: stats.mtimeMs });
    }
  }
  return found.sort((a, b) => a.time - b.time).map(({ file }) => file);
}
