// Module hooks that compile files with decorators again: on the loader's thread for `module.register`, or called directly.
import type { LoadFnOutput, LoadHook } from 'node:module';
import { toPath } from '../../../runtime/own-files.js';
import { type CompilerOptions, compileDecorated } from './compile.js';

let options: CompilerOptions = {};

export function initialize(compilerOptions: CompilerOptions): void {
  options = compilerOptions;
}

export function compileLoaded(url: string, loaded: LoadFnOutput): LoadFnOutput {
  if (!loaded.source || !url.startsWith('file:') || !/^(module|commonjs)$/.test(loaded.format ?? '')) return loaded;
  const source = compileDecorated(toPath(url), loaded.format === 'module' ? 'esm' : 'cjs', options);
  return source === undefined ? loaded : { ...loaded, source };
}

export const load: LoadHook = async (url, context, nextLoad) => compileLoaded(url, await nextLoad(url, context));
