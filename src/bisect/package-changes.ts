import path from 'node:path';
import { isRecord, readJson } from '../input/read-text.js';
import { unlessThrown } from '../portable/errors.js';
import type { Leak } from '../result/result.js';
import { type Installed, LOCK_FILES, readLockFile, readManifest } from './lock-files.js';
import { isWithin, upwards } from './mirror.js';
import type { Commit, Repository } from './repository.js';

/** How a commit changed a package, against its first parent. */
export interface PackageChange {
  name: string;
  /** The versions before and after. They are ranges if `file` is a package.json, and equal if nothing changed. */
  from: string[];
  to: string[];
  /** The lock file or package.json that gives the versions. */
  file?: string;
  /** Set when the commit imports the package under another alias than before. */
  imports?: { from: string; to: string };
}

const IMPORT = /(?:from|import|require)\s*\(?\s*['"]((?:@[\w.-]+\/)?\w[\w.-]*)/g;
const CODE = ['js', 'mjs', 'cjs', 'jsx', 'ts', 'mts', 'cts', 'tsx', 'vue', 'svelte'].map((ending) => `*.${ending}`);

/** Reads the nearest lock file of a commit or, without one, the nearest package.json. */
async function packagesAt(repository: Repository, hash: string, folders: string[]) {
  const inside = folders.filter((folder) => isWithin(repository.top, folder));
  const places = (names: string[]) => inside.flatMap((folder) => names.map((name) => path.join(folder, name)));
  for (const file of [...places(LOCK_FILES), ...places(['package.json'])]) {
    const text = await repository.read(hash, file);
    if (text === undefined) continue;
    const name = path.basename(file);
    const isLock = name !== 'package.json';
    const packages = isLock ? await readLockFile(name, text).catch(() => []) : unlessThrown(() => readManifest(text));
    if (packages?.length) return { file: repository.nameOf(file), packages, isLock };
  }
  return { file: undefined, packages: [], isLock: false };
}

function installedToday(alias: string, folders: string[]): Installed | undefined {
  const manifest = folders
    .map((folder) => unlessThrown(() => readJson(path.join(folder, 'node_modules', alias, 'package.json'), alias)))
    .find(isRecord);
  return manifest && { alias, name: String(manifest.name ?? alias), version: String(manifest.version) };
}

/** Lists the packages that the removed lines and the added lines of a commit import. */
async function changedImports(repository: Repository, parent: string, hash: string): Promise<string[][]> {
  const lines = await repository.lines(['diff-tree', '-r', '-p', '-U0', parent, hash, '--', ...CODE]);
  return ['-', '+'].map((sign) => [
    ...new Set(
      lines.flatMap((line) => (line[0] === sign ? Array.from(line.matchAll(IMPORT), ([, name]) => name) : [])),
    ),
  ]);
}

/** Finds how a commit changed the packages that hold a leak or add to it. `starts` are folders that may have a lock file. */
export async function packageChanges(
  repository: Repository,
  { hash, parents: [parent] }: Commit,
  leak: Leak,
  starts: string[],
): Promise<PackageChange[]> {
  const involved = [...leak.holders, leak.libraryLine].flatMap((part) => part?.package ?? []);
  if (involved.length === 0 || parent === undefined) return [];
  const folders = [...new Set(starts.flatMap(upwards))].sort((a, b) => b.length - a.length);
  const [before, after] = [await packagesAt(repository, parent, folders), await packagesAt(repository, hash, folders)];
  const [removed, added] = await changedImports(repository, parent, hash);
  const resolve = (alias: string, { packages }: { packages: Installed[] }) =>
    packages.find((one) => one.alias === alias) ?? installedToday(alias, folders);

  const changes = involved.flatMap(({ name: alias }): PackageChange | [] => {
    const name = resolve(alias, after)?.name ?? alias;
    const [from, to] = [before, after].map(({ packages }) =>
      [...new Set(packages.filter((one) => one.name === name).map(({ version }) => version))].sort(),
    );
    const [old, next] = [removed.map((one) => resolve(one, before)), added.map((one) => resolve(one, after))];
    const now = next.find((one) => one?.name === name && !removed.includes(one.alias));
    const then = old.find((one) => one?.name === name && one.alias !== now?.alias);
    if (then && now)
      return { name, from: [then.version], to: [now.version], imports: { from: then.alias, to: now.alias } };
    // A range that stays says nothing of the version, and neither does a list that lacks the package.
    const isKnown = String(from) !== String(to) || (after.isLock && to.length > 0);
    return isKnown ? { name, from, to, file: after.file ?? before.file } : [];
  });
  return [...new Map(changes.map((change) => [change.name, change])).values()];
}

/** Lists the lock files and package files that differ between two commits. */
export function changedManifests(repository: Repository, good: string, bad: string): Promise<string[]> {
  const patterns = [...LOCK_FILES, 'package.json'].map((name) => `:(glob)**/${name}`);
  return repository.lines(['diff-tree', '-r', '-z', '--name-only', good, bad, '--', ...patterns]);
}
