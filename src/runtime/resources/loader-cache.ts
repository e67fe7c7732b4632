// The TypeScript loader writes and prunes its cache in the background, by calls that leave no stack.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const { fstatSync, readdirSync, statSync } = fs;

const IN_CACHE = /\/tsx-(cache-)?\d+(\/[^/]+)?$/;
/** The loader has a file open only while it writes it. */
const FRESH_MS = 10_000;

/** Returns a test of whether a descriptor is open on that cache. It uses the `file` path if the system gives one. */
export function loaderCacheTest(temporaryFolder = os.tmpdir): (fd: number, file: string | undefined) => boolean {
  let inodes: Set<bigint> | undefined;
  return (fd, file) => {
    if (file !== undefined) return IN_CACHE.test(file);
    try {
      // On macOS the entries of /dev/fd are not links, so compare the inode with those of the cache's files.
      const open = fstatSync(fd, { bigint: true });
      if (!open.isDirectory() && Date.now() - Number(open.mtimeMs) > FRESH_MS) return false;
      inodes ??= inodesOfCache(temporaryFolder());
      return inodes.has(open.ino);
    } catch {
      return false;
    }
  };
}

function inodesOfCache(temporaryFolder: string): Set<bigint> {
  const inodeOf = (file: string): bigint | [] => statSync(file, { bigint: true, throwIfNoEntry: false })?.ino ?? [];
  const folders = ['tsx', 'tsx-cache']
    .map((name) => path.join(temporaryFolder, `${name}-${process.geteuid?.()}`))
    .filter((folder) => typeof inodeOf(folder) === 'bigint');
  const files = folders.flatMap((folder) => readdirSync(folder).map((name) => path.join(folder, name)));
  return new Set([...folders, ...files].flatMap(inodeOf));
}
