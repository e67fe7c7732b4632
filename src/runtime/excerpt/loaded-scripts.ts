import { isBuiltin } from 'node:module';
import path from 'node:path';
import { postNow } from '../experiments/mirror.js';
import { isOwnFile, toPath } from '../own-files.js';

export interface ParsedScript {
  scriptId: string;
  url: string;
  isModule?: boolean;
}

/** The scripts that the debugger has announced. It must still be on when a source is asked for. */
export class LeakhoundLoadedScripts {
  readonly byId = new Map<string, ParsedScript>();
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

  /** For a variable that this module imports: the module that declares it, if that is found, and its name there. */
  importOf(importer: string, local: string): { scriptId?: string; name: string } | undefined {
    const escaped = local.replaceAll('$', '\\$');
    const clause = new RegExp(
      String.raw`^import\s[^'";]*?(?:([\w$]+)\s+as\s+)?(?<![\w$])${escaped}\s*(?:[,}][^'";]*?)?from\s*['"]([^'"]+)`,
      'm',
    );
    const [found, name = local, specifier] = clause.exec(this.#sourceOf(importer)) ?? [];
    if (!found) return undefined;
    const declaration = new RegExp(
      String.raw`^export\s+(?:const|let|var|class)\s+${name.replaceAll('$', '\\$')}\b`,
      'm',
    );
    const stem = (file: string): string => file.replace(/\.[cm]?[jt]sx?$/, '');
    const wanted = stem(path.resolve(path.dirname(toPath(this.urlOf(importer))), specifier));
    const modules = [...this.byId.values()].filter(({ isModule, url }) => isModule && !isOwnFile(url));
    const declares = ({ scriptId }: ParsedScript): boolean => declaration.test(this.#sourceOf(scriptId));
    // An index or an alias of the path may lie in between.
    const named = modules.find(({ url }) => stem(toPath(url)) === wanted);
    const isProjects = ({ url }: ParsedScript): boolean => !url.includes('/node_modules/');
    if (isBuiltin(specifier)) return { name };
    const exporter = (named && declares(named) ? named : modules.filter(isProjects).find(declares)) ?? named;
    return { scriptId: exporter?.scriptId, name };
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
