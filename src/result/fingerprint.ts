import { createHash } from 'node:crypto';
import type { Frame } from '../portable/frame.js';
import type { Holder, Step } from './result.js';

/** Hashes names. Nothing that differs between runs may go in: no id, index, count, line or folder. */
export function fingerprintOf(...names: (string | undefined)[]): string {
  return createHash('sha256').update(JSON.stringify(names)).digest('hex').slice(0, 16);
}

/** Identifies a holder by the start of its path and the references up to the one to remove. */
export function holderFingerprint(startKey: string, steps: Step[]): string {
  const marked = steps.findIndex((step) => step.remove);
  const names = steps
    .slice(1, marked < 0 ? undefined : marked + 1)
    // Which closure leads to a variable is arbitrary, and Node renames its symbols and private fields between versions.
    .filter(({ kind, text }) => kind !== 'closure' && !/^(\[\w|\.#signal$)/.test(text))
    .map(({ text }) => text);
  return fingerprintOf(startKey, ...names);
}

export function leakFingerprint(subject: string, holders: Holder[]): string {
  return fingerprintOf(subject, ...holders.map((holder) => holder.fingerprint).sort());
}

/** Identifies a creation site by its function and file. */
export function siteName(stack: readonly Frame[] | undefined): string {
  return stack?.[0] ? `${stack[0].name} ${stableFile(stack[0].file)}` : '';
}

/** A file's name without the folders that differ between package managers and installs. */
export function stableFile(file: string): string {
  return file.replace(/^.*node_modules\//, '');
}
