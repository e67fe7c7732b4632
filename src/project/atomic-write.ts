import fs from 'node:fs';
import path from 'node:path';
import { errorCode, errorMessage, InputError } from '../portable/errors.js';

const CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'part of the path is a file, not a folder',
  EEXIST: 'part of the path is a file, not a folder',
};

function cannotWrite(file: string, cause: unknown): InputError {
  const why = CAUSES[errorCode(cause) ?? ''] ?? errorMessage(cause);
  return new InputError('CANNOT_WRITE', `Cannot write ${file}: ${why}.`, { cause });
}

/** Throws early, without writing anything, if `writeAtomically` is certain to fail later. */
export function assertWritable(file: string): void {
  try {
    const existing = fs.statSync(file, { throwIfNoEntry: false });
    if (existing?.isDirectory() || /[\\/]$/.test(file)) throw new Error('it is a folder');
    if (existing && !existing.isFile()) return;
    let folder = path.dirname(existing ? fs.realpathSync(file) : path.resolve(file));
    while (!fs.existsSync(folder) && folder !== path.dirname(folder)) folder = path.dirname(folder);
    if (!fs.statSync(folder).isDirectory()) throw new Error(CAUSES.ENOTDIR);
    fs.accessSync(folder, fs.constants.W_OK);
  } catch (error) {
    throw cannotWrite(file, error);
  }
}

/** Readers see the old file or the whole new one. This creates missing folders, follows links and keeps permissions. */
export function writeAtomically(file: string, text: string): void {
  let temporary: string | undefined;
  try {
    const existing = fs.statSync(file, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) {
      // Renaming over a pipe or a device would replace it.
      fs.writeFileSync(file, text);
      return;
    }
    const target = existing ? fs.realpathSync(file) : path.resolve(file);
    fs.mkdirSync(path.dirname(target), { recursive: true });
    temporary = path.join(path.dirname(target), `.leakhound-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
    fs.writeFileSync(temporary, text, { flag: 'wx', flush: true, mode: existing?.mode });
    fs.renameSync(temporary, target);
  } catch (error) {
    if (temporary) fs.rmSync(temporary, { force: true });
    throw cannotWrite(file, error);
  }
}
