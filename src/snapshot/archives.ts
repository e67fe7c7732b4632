import { InputError } from '../portable/errors.js';

const SIGNATURES = [
  { at: 0, mark: 'PK\x03\x04', kind: 'a zip archive' },
  { at: 257, mark: 'ustar', kind: 'a tar archive' },
  { at: 0, mark: '7z\xbc\xaf', kind: 'a 7-Zip archive' },
  { at: 0, mark: '\x28\xb5\x2f\xfd', kind: 'compressed with zstd' },
  { at: 0, mark: '\xfd7zXZ', kind: 'compressed with xz' },
  { at: 0, mark: 'BZh', kind: 'compressed with bzip2' },
  { at: 0, mark: '\x1f\x8b', kind: 'gzipped twice' },
];

/** Returns an error if these first bytes of a file show an archive format that snapshots are often sent in. */
export function archiveError(head: Uint8Array): InputError | undefined {
  const text = Buffer.from(head.subarray(0, 512)).toString('latin1');
  const kind = SIGNATURES.find(({ at, mark }) => text.startsWith(mark, at))?.kind;
  if (!kind) return undefined;
  return new InputError('NOT_A_SNAPSHOT', `is ${kind}. Unpack it first: a snapshot is read plain or gzipped.`);
}
