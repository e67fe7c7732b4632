// Loaded through `loadOutside`.
import { toPath } from '../../runtime/own-files.js';
import { listScriptsKeepingCoverage, type ScriptInfo } from '../../runtime/scripts.js';
import { readText } from '../../sources/source-map.js';
import { Sources } from '../../sources/sources.js';
import { runnerMaps } from './runner-maps.js';

/** The map is read lazily, since a stack touches few scripts, and inlined, since its sources are script-relative. */
function keptByRunner([url, mapFile]: [string, string]): ScriptInfo {
  return {
    url,
    get sourceMapURL() {
      return `data:application/json;base64,${Buffer.from(readText(mapFile) ?? '').toString('base64')}`;
    },
  };
}

/** Lists every script with a source map: those that V8 knows of, and those whose maps only the runner has. */
export async function listMappedScripts(): Promise<ScriptInfo[]> {
  const scripts = await listScriptsKeepingCoverage();
  const listed = new Set(scripts.map(({ url }) => toPath(url)));
  return [...scripts, ...[...(runnerMaps.files ?? [])].filter(([file]) => !listed.has(file)).map(keptByRunner)];
}

let known: { sources: Sources; files: Set<string>; generation: number } | undefined;

/**
 * Returns sources that can map these files. Asking V8 for its scripts turns its debugger on and takes 20 ms or more, so
 * V8 is asked only when a file is new, and never when the runner has the maps.
 */
export async function sourcesFor(root: string, files: readonly string[]): Promise<Sources> {
  const { generation } = runnerMaps;
  const earlier = known?.generation === generation ? known : undefined;
  if (earlier && files.every((file) => earlier.files.has(file))) return earlier.sources;
  const scripts = runnerMaps.files ? [...runnerMaps.files].map(keptByRunner) : await listScriptsKeepingCoverage();
  const covered = [...(earlier?.files ?? []), ...files, ...scripts.map(({ url }) => url)];
  known = { sources: new Sources(root, scripts), files: new Set(covered), generation };
  return known.sources;
}
