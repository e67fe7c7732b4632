// Module hooks that rewrite the followed classes: on the loader's thread for `module.register`, or called directly.
import module, { type LoadFnOutput, type LoadHook } from 'node:module';
import { toPath } from '../../runtime/own-files.js';
import { rewrite } from './rewrite.js';

let followed: readonly string[] = [];

export function initialize(names: readonly string[]): void {
  followed = names;
}

const { stripTypeScriptTypes } = module as { stripTypeScriptTypes?(source: string): string };

export function rewriteLoaded(url: string, loaded: LoadFnOutput): LoadFnOutput {
  const [, format, typescript] = /^(module|commonjs)(-typescript)?$/.exec(loaded.format ?? '') ?? [];
  if (!format || !loaded.source || !url.startsWith('file:')) return loaded;
  let source = typeof loaded.source === 'string' ? loaded.source : new TextDecoder().decode(loaded.source);
  if (!followed.some((name) => source.includes(name))) return loaded;
  if (typescript && stripTypeScriptTypes) source = stripTypeScriptTypes(source);
  const rewritten = rewrite(source, toPath(url), followed);
  return rewritten === source ? loaded : { ...loaded, source: rewritten };
}

export const load: LoadHook = async (url, context, nextLoad) => rewriteLoaded(url, await nextLoad(url, context));
