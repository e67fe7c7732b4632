import path from 'node:path';
import { addModuleHooks, type CommonJsModule, commonJsLoader } from '../../runtime/module-hooks.js';
import { aliasesOf, compilerOf, initialize, type Loading, syncHooks } from './hooks.js';
import { nearestTsconfig, tsconfigOf } from './tsconfigs.js';

/** Lets this process load TypeScript, and compiles each file with its own tsconfig. */
export async function registerTypeScript(scenario: string): Promise<void> {
  const chosen = process.env.TSX_TSCONFIG_PATH;
  const tsconfig = chosen ? path.resolve(chosen) : (tsconfigOf(scenario)?.file ?? nearestTsconfig(scenario));
  if (tsconfig) process.env.TSX_TSCONFIG_PATH = tsconfig;
  const loader = 'tsx';
  await import(loader);
  const loading: Loading = { tsconfig, isChosen: Boolean(chosen) };
  initialize(loading);
  hookRequire();
  addModuleHooks(syncHooks, 'src/loaders/typescript/hooks.js', loading);
}

function hookRequire(): void {
  const { _resolveFilename, _extensions } = commonJsLoader;
  commonJsLoader._resolveFilename = (request, parent, ...rest) => {
    for (const file of aliasesOf(request, parent?.filename)) {
      try {
        return _resolveFilename.call(commonJsLoader, file, parent, ...rest);
      } catch {
        // Try the next alias, as TypeScript does.
      }
    }
    return _resolveFilename.call(commonJsLoader, request, parent, ...rest);
  };
  for (const extension of ['.js', '.ts', '.tsx', '.cts', '.mts']) {
    const handler = _extensions[extension];
    if (!handler) continue;
    const value = (module: CommonJsModule, file: string): unknown => {
      const compiled = compilerOf(file)?.('cjs');
      return compiled === undefined ? handler(module, file) : module._compile(compiled, file);
    };
    Object.defineProperty(_extensions, extension, { value });
  }
}
