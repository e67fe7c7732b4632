import { isBuiltin } from 'node:module';
import path from 'node:path';
import type { ParsedScript } from '../experiments/frame-reader.js';
import { postNow } from '../experiments/mirror.js';
import { isOwnFile, toPath } from '../own-files.js';

type LoadedScript = Pick<ParsedScript, 'scriptId' | 'url' | 'isModule'>;

export interface Export {
  url: string;
  name: string;
}

const IMPORTS = /^import\s*([\w$\s,{}]+?)\s*from\s*['"]([^'"]+)/gm;

/** Maps each local name in an import clause such as `a, { b, c as d }` to the name under which it is exported. */
function bindingsOf(names: string): Map<string, string> {
  const [first, inBraces = ''] = names.split(/[{}]/);
  const named = inBraces.split(',').map((one) => one.trim().split(/\s+as\s+/));
  return new Map([
    [first.replace(',', '').trim(), 'default'],
    ...named.map(([name, local = name]): [string, string] => [local, name]),
  ]);
}

/** The scripts that the debugger has announced. The debugger must still be on when a source is requested. */
export class LeakhoundLoadedScripts {
  readonly byId = new Map<string, LoadedScript>();
  readonly #sources = new Map<string, string>();

  add({ scriptId, url, isModule }: ParsedScript): void {
    if (url) this.byId.set(scriptId, { scriptId, url, isModule });
  }

  urlOf(scriptId: string): string {
    return this.byId.get(scriptId)?.url ?? '';
  }

  idOf(file: string): string | undefined {
    return [...this.byId.values()].findLast(({ url }) => toPath(url) === toPath(file))?.scriptId;
  }

  isOwn(scriptId: string): boolean {
    return isOwnFile(this.urlOf(scriptId));
  }

  /** Finds the export behind a variable that a module imports, if possible. */
  importOf(importer: string, local: string): Export | undefined {
    const [, names = '', specifier = ''] =
      [...this.#sourceOf(importer).matchAll(IMPORTS)].find(([, all]) => bindingsOf(all).has(local)) ?? [];
    const name = bindingsOf(names).get(local);
    if (name === undefined) return undefined;
    if (isBuiltin(specifier)) return { url: `node:${specifier.replace(/^node:/, '')}`, name };
    const declaration = new RegExp(
      String.raw`^export\s+(?:const|let|var|class)\s+${name.replaceAll('$', '\\$')}\b`,
      'm',
    );
    const declares = ({ scriptId }: LoadedScript): boolean => declaration.test(this.#sourceOf(scriptId));
    const stem = (file: string): string => file.replace(/\.[cm]?[jt]sx?$/, '');
    const wanted = stem(path.resolve(path.dirname(toPath(this.urlOf(importer))), specifier));
    const scripts = [...this.byId.values()];
    const named = scripts.find(({ url }) => stem(toPath(url)) === wanted);
    if (named && (!named.isModule || name === 'default' || declares(named))) return { url: named.url, name };
    // The import may go through an index file or a path alias, so search all of the project's modules.
    const isProjects = ({ url, isModule }: LoadedScript): boolean =>
      isModule === true && !isOwnFile(url) && !url.includes('/node_modules/');
    const url = (scripts.filter(isProjects).find(declares) ?? named)?.url;
    return url === undefined ? undefined : { url, name };
  }

  #sourceOf(scriptId: string): string {
    const source =
      this.#sources.get(scriptId) ??
      postNow<{ scriptSource: string }>('Debugger.getScriptSource', { scriptId })?.scriptSource ??
      '';
    this.#sources.set(scriptId, source);
    return source;
  }
}
