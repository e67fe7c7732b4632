import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../../runtime/own-files.js';

const SYNCHRONOUS = Object.keys(fs).filter((name) => name.endsWith('Sync'));
const functionsOfFs = () => SYNCHRONOUS.map((name) => [name, Reflect.get(fs, name)] as const);
const real = functionsOfFs();

/** Runs synchronous work with the original functions of `node:fs`, which a test's spies may still be replacing. */
export function withRealFiles<T>(work: () => T): T {
  const replaced = functionsOfFs().filter(([, current], at) => current !== real[at][1]);
  for (const [name] of replaced) Reflect.set(fs, name, real[SYNCHRONOUS.indexOf(name)][1]);
  try {
    return work();
  } finally {
    for (const [name, spy] of replaced) Reflect.set(fs, name, spy);
  }
}

/** Returns false while mock-fs or the like replaces the layer below `node:fs`. Other threads still see real files. */
export function canReachFiles(): boolean {
  return withRealFiles(() => fs.existsSync(path.join(packageRoot, 'package.json')));
}
