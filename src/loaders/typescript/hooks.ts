// Module hooks that run before those of tsx, which knows only one tsconfig for the whole process. They run on the
// loader's thread under `module.register`, or are called directly.
import type { LoadFnOutput, LoadHook, ResolveHook } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { SyncHooks } from '../../runtime/module-hooks.js';
import { toPath } from '../../runtime/own-files.js';
import { compile, importOxc, needsMetadata } from './compile.js';
import { readTsconfig, type Tsconfig, tsconfigOf } from './tsconfigs.js';

export interface Loading {
  /** The tsconfig that tsx uses. */
  tsconfig: string | undefined;
  /** True if the user has chosen that tsconfig for every file, with TSX_TSCONFIG_PATH. */
  isChosen: boolean;
}

const TYPESCRIPT = /\.[cm]?tsx?$/;
const IN_PACKAGE = /[\\/]node_modules[\\/]/;
const NO_ALIAS = /^(\.\.?([\\/]|$)|[a-z][\w+.-]+:)/i;

let loading: Loading = { tsconfig: undefined, isChosen: false };

export function initialize(given: Loading): void {
  loading = given;
}

function ownTsconfig(file: string): Tsconfig | undefined {
  if (!path.isAbsolute(file) || IN_PACKAGE.test(file)) return undefined;
  return loading.isChosen ? readTsconfig(loading.tsconfig ?? '') : tsconfigOf(file);
}

/** Returns the files that an import may refer to under the importer's tsconfig, unless tsx uses that tsconfig. */
export function aliasesOf(specifier: string, importer: string | undefined): string[] {
  const own = NO_ALIAS.test(specifier) || path.isAbsolute(specifier) ? undefined : ownTsconfig(toPath(importer ?? ''));
  return own && own.file !== loading.tsconfig ? own.aliases(specifier) : [];
}

/** Returns a function that compiles the file, if tsx would get it wrong. */
export function compilerOf(file: string): ((format: 'esm' | 'cjs') => string) | undefined {
  const own = TYPESCRIPT.test(file) ? ownTsconfig(file) : undefined;
  if (!own) return undefined;
  const isForeign = own.file !== loading.tsconfig && own.includes(file);
  return isForeign || needsMetadata(file, own.options) ? (format) => compile(file, format, own.options) : undefined;
}

const compilerAt = (url: string): ReturnType<typeof compilerOf> =>
  url.startsWith('file:') ? compilerOf(toPath(url)) : undefined;

/** `loaded` is what tsx made of the file, and is missing if tsx failed on it. */
function recompiled(url: string, format: string | null | undefined, loaded?: LoadFnOutput): LoadFnOutput {
  const isModule = (loaded?.format ?? format)?.startsWith('module');
  // With no source, Node goes on to its CommonJS loader.
  if (loaded && !loaded.source) return loaded;
  const source = compilerAt(url)?.(isModule ? 'esm' : 'cjs');
  return { ...loaded, format: isModule ? 'module' : 'commonjs', source, shortCircuit: true };
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  for (const file of aliasesOf(specifier, context.parentURL)) {
    try {
      return await next(pathToFileURL(file).href, context);
    } catch {
      // Try the next alias, as TypeScript does.
    }
  }
  return next(specifier, context);
};

export const load: LoadHook = async (url, context, next) => {
  if (!compilerAt(url)) return next(url, context);
  if (needsMetadata(toPath(url), ownTsconfig(toPath(url))?.options ?? {})) await importOxc();
  const loaded = await Promise.resolve(next(url, context)).catch(() => undefined);
  return recompiled(url, context.format, loaded);
};

export const syncHooks: SyncHooks = {
  resolve(specifier, context, next) {
    // `require` has its own resolver, which is given the aliases too.
    for (const file of context.conditions.includes('import') ? aliasesOf(specifier, context.parentURL) : []) {
      try {
        return next(pathToFileURL(file).href, context);
      } catch {
        // Try the next alias, as TypeScript does.
      }
    }
    return next(specifier, context);
  },
  load(url, context, next) {
    if (!compilerAt(url)) return next(url, context);
    let loaded: LoadFnOutput | undefined;
    try {
      loaded = next(url, context);
    } catch {
      // If the error is in the file itself, our own compiler will report it.
    }
    return recompiled(url, context.format, loaded);
  },
};
