import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../runtime/own-files.js';

const SYNCHRONOUS = Object.keys(fs).filter((name) => name.endsWith('Sync'));
const functionsOfFs = () => SYNCHRONOUS.map((name) => [name, Reflect.get(fs, name)] as const);
const real = functionsOfFs();

/** Runs synchronous work with the functions that `node:fs` had before the tests, whose spies may still be on it. */
export function withRealFiles<T>(work: () => T): T {
  const replaced = functionsOfFs().filter(([, current], at) => current !== real[at][1]);
  for (const [name] of replaced) Reflect.set(fs, name, real[SYNCHRONOUS.indexOf(name)][1]);
  try {
    return work();
  } finally {
    for (const [name, spy] of replaced) Reflect.set(fs, name, spy);
  }
}

/** False while mock-fs or the like replaces the file system below those functions. Another thread still sees it. */
export function canReachFiles(): boolean {
  return withRealFiles(() => fs.existsSync(path.join(packageRoot, 'package.json')));
}
