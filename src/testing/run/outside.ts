import path from 'node:path';
import vm from 'node:vm';
import { packageRoot } from '../../runtime/own-files.js';
import { withRealFiles } from './real-files.js';

/** The real `process` object. A sandbox's `process` is a copy. */
export const realProcess = vm.runInThisContext('process') as NodeJS.Process;

/** Whether this copy of the package runs in a context that a runner made for one test file. */
export const inSandbox = vm.runInThisContext('Object') !== Object;

/** Node's own `require`, which bypasses the runner's. */
export const realRequire: NodeJS.Require = realProcess
  .getBuiltinModule('node:module')
  .createRequire(path.join(packageRoot, 'package.json'));

/**
 * Loads one of our modules, by its path under src/, once per thread and outside any sandbox and its mocks. The module
 * outlives the test file, so it must keep nothing that the file's realm made, not even an array.
 */
export function loadOutside<Module>(file: string): Module {
  return withRealFiles(() => realRequire(`./dist/cjs/src/${file}`));
}

/** Copies data so that its arrays and objects belong to this realm. */
export function inThisRealm<T>(data: T): T {
  return data === undefined ? data : JSON.parse(JSON.stringify(data));
}
