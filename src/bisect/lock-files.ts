import { isRecord } from '../input/read-text.js';

export interface Installed {
  /** The name that code imports. It differs from `name` for an alias such as `"old": "npm:debug@2"`. */
  alias: string;
  name: string;
  version: string;
}

/** In the order in which they are tried. npm prefers its shrinkwrap to its lock file. */
export const LOCK_FILES = ['npm-shrinkwrap.json', 'package-lock.json', 'pnpm-lock.yaml', 'yarn.lock'];

const DEPENDENCY_KEYS = ['dependencies', 'devDependencies', 'optionalDependencies'];

const entriesOf = (value: unknown): [string, unknown][] => (isRecord(value) ? Object.entries(value) : []);
const field = (value: unknown, key: string): unknown => (isRecord(value) ? value[key] : undefined);
const dependenciesOf = (value: unknown) => DEPENDENCY_KEYS.flatMap((key) => entriesOf(field(value, key)));

/** Splits `@scope/name@rest` after the name. */
function split(descriptor: string): [string, string] {
  const at = descriptor.indexOf('@', 1);
  return at < 0 ? [descriptor, ''] : [descriptor.slice(0, at), descriptor.slice(at + 1)];
}

/** Reads a version or a range, which for an alias is `npm:name@range`. Yarn Berry also writes `npm:range`. */
function declared(alias: string, range: string): Installed {
  const [name, version] = range.startsWith('npm:') ? split(range.slice('npm:'.length)) : [];
  return name && version ? { alias, name, version } : { alias, name: alias, version: range };
}

/** Reads the ranges that a package.json declares. */
export function readManifest(text: string): Installed[] {
  return dependenciesOf(JSON.parse(text)).map(([alias, range]) => declared(alias, String(range)));
}

function readNpm(lock: unknown): Installed[] {
  // Version 1 has a tree of `dependencies`, and later versions have `packages` by folder.
  if (!field(lock, 'packages')) {
    return entriesOf(field(lock, 'dependencies')).flatMap(([alias, entry]) => [
      declared(alias, String(field(entry, 'version'))),
      ...readNpm(entry),
    ]);
  }
  return entriesOf(field(lock, 'packages')).flatMap(([folder, entry]) => {
    const [alias, version] = [/^.*node_modules\/(.+)$/.exec(folder)?.[1], field(entry, 'version')];
    return alias && typeof version === 'string' ? { alias, name: String(field(entry, 'name') ?? alias), version } : [];
  });
}

/** Matches `/name/1.0.0_peer` of version 5, `/name@1.0.0(peer)` of version 6, and `name@1.0.0` of version 9. */
const PNPM_PACKAGE = /^\/?((?:@[^/@]+\/)?[^/@(]+)[@/](\d+\.[^_(/]+)/;

function readPnpm(lock: unknown): Installed[] {
  const packages = entriesOf(field(lock, 'packages')).flatMap(([key, entry]) => {
    const [, name = field(entry, 'name'), version = field(entry, 'version')] = PNPM_PACKAGE.exec(key) ?? [];
    return typeof name === 'string' && typeof version === 'string' ? { alias: name, name, version } : [];
  });
  const importers = [lock, ...entriesOf(field(lock, 'importers')).map(([, importer]) => importer)];
  const aliases = importers.flatMap(dependenciesOf).flatMap(([alias, entry]) => {
    const [, name, version] = PNPM_PACKAGE.exec(String(field(entry, 'version') ?? entry)) ?? [];
    return packages.some((one) => one.name === name) ? { alias, name, version } : [];
  });
  return [...packages, ...aliases];
}

/** Both formats have an unindented line of descriptors, and then `version "1.0.0"` or, in Berry, `version: 1.0.0`. */
function readYarn(text: string): Installed[] {
  return text.split(/\r?\n(?=\S)/).flatMap((block) => {
    const version = /^ {2}version:? "?([^"\s]+)/m.exec(block)?.[1];
    const descriptors = /^([^#\n].*):\r?\n/.exec(block)?.[1].replaceAll('"', '').split(', ') ?? [];
    return descriptors.flatMap((descriptor) => {
      const [alias, range] = split(descriptor);
      return version && range && !range.startsWith('workspace:') ? { ...declared(alias, range), version } : [];
    });
  });
}

/** Lists the packages of a lock file. Rejects if the file cannot be parsed. */
export async function readLockFile(name: string, text: string): Promise<Installed[]> {
  if (name === 'yarn.lock') return readYarn(text);
  if (name.endsWith('.json')) return readNpm(JSON.parse(text));
  const { parseAllDocuments } = await import('yaml');
  return parseAllDocuments(text, { uniqueKeys: false }).flatMap((document) => readPnpm(document.toJS()));
}
