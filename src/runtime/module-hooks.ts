import Module, {
  type LoadFnOutput,
  type LoadHookContext,
  type ResolveFnOutput,
  type ResolveHookContext,
} from 'node:module';
import { pathToFileURL } from 'node:url';
import { builtFile } from './own-files.js';

type SyncHook<Context, Output> = (
  name: string,
  context: Context,
  next: (name: string, context: Context) => Output,
) => Output;

export interface SyncHooks {
  resolve?: SyncHook<ResolveHookContext, ResolveFnOutput>;
  load: SyncHook<LoadHookContext, LoadFnOutput>;
}

export interface CommonJsModule {
  filename?: string;
  _compile(source: string, file: string, ...rest: unknown[]): unknown;
}

/** The parts of `node:module` that its types leave out. */
export const commonJsLoader = Module as unknown as {
  prototype: CommonJsModule;
  _extensions: Record<string, ((module: CommonJsModule, file: string) => unknown) | undefined>;
  _resolveFilename(request: string, parent: CommonJsModule | undefined, ...rest: unknown[]): string;
  registerHooks(hooks: SyncHooks): unknown;
};

/** For each major version, the first release in which `registerHooks` works alongside `register`, which tsx uses. */
const SOUND_SINCE: Partial<Record<number, [minor: number, patch: number]>> = { 22: [22, 3], 24: [11, 1], 25: [1, 0] };

/** In earlier versions, mixing the two kinds of hooks fails on any CommonJS module (nodejs/node issue 57327). */
export function hasSoundSyncHooks(version = process.versions.node): boolean {
  const [major, minor, patch] = version.split('.').map(Number);
  const since = SOUND_SINCE[major];
  return since ? minor > since[0] || (minor === since[0] && patch >= since[1]) : major > 25;
}

/**
 * Registers `hooks` in this thread if Node supports that, since they then also see what a required ES module imports.
 * Otherwise registers the same hooks from `file`, a path within this package, and passes them `data`.
 */
export function addModuleHooks(hooks: SyncHooks, file: string, data: unknown): void {
  if (hasSoundSyncHooks()) commonJsLoader.registerHooks(hooks);
  else Module.register(pathToFileURL(builtFile(file)), { data });
}
