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

/** By major version: the first in which `registerHooks` works together with hooks of `register`, such as tsx's. */
const SOUND_SINCE: Partial<Record<number, [minor: number, patch: number]>> = { 22: [22, 3], 24: [11, 1], 25: [1, 0] };

/** Before these versions the two kinds fail on any CommonJS module (nodejs/node issue 57327). */
export function hasSoundSyncHooks(version = process.versions.node): boolean {
  const [major, minor, patch] = version.split('.').map(Number);
  const since = SOUND_SINCE[major];
  return since ? minor > since[0] || (minor === since[0] && patch >= since[1]) : major > 25;
}

/**
 * Adds the `hooks` where Node can run them in this thread, since they then also see what a required ES module imports.
 * Elsewhere it adds the same from one of our files, by its path under the package, which gets the `data`.
 */
export function addModuleHooks(hooks: SyncHooks, file: string, data: unknown): void {
  if (hasSoundSyncHooks()) commonJsLoader.registerHooks(hooks);
  else Module.register(pathToFileURL(builtFile(file)), { data });
}
