import type { SourceLocation } from '../../portable/frame.js';
import { toPath } from '../../runtime/own-files.js';
import { readText } from '../../sources/source-map.js';
import type { Sources } from '../../sources/sources.js';

/** Matches comments (skipped), strings (which may be keys or events), names, brackets and the ends of an expression. */
const TOKEN = /\/\/.*|\/\*[\s\S]*?\*\/|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|(#?[\p{ID_Continue}$]+)|([()[\]{},;])/gu;
const MAX_FUNCTION_LENGTH = 20_000;

/** Reads which names the source of a function mentions. */
export class FunctionNames {
  readonly #lineStarts = new Map<string, number[]>();
  readonly #texts = new Map<string, string | undefined>();

  constructor(private readonly sources: Sources) {}

  /** The names in both the original and the generated source, since a snapshot has the names of a minified build. */
  of(generated: SourceLocation): string[] {
    const original = this.sources.locate(generated);
    const file = toPath(generated.file);
    if (!this.#texts.has(file)) this.#texts.set(file, /\.[cm]?js$/.test(file) ? readText(file) : undefined);
    return [...this.#at(this.sources.text(original.file), original), ...this.#at(this.#texts.get(file), generated)];
  }

  #at(text: string | undefined, { file, line, column }: SourceLocation): string[] {
    if (text === undefined || line < 1) return [];
    const starts = this.#lineStarts.get(file) ?? [0, ...Array.from(text.matchAll(/\n/g), ({ index }) => index + 1)];
    this.#lineStarts.set(file, starts);
    const start = (starts[line - 1] ?? text.length) + column - 1;
    const names: string[] = [];
    let depth = 0;
    for (const [token, name, mark] of text.slice(start, start + MAX_FUNCTION_LENGTH).matchAll(TOKEN)) {
      if (name) names.push(name);
      else if (/^['"]/.test(token)) names.push(token.slice(1, -1));
      else if (mark && '([{'.includes(mark)) depth++;
      else if (mark && (depth === 0 || (')]}'.includes(mark) && --depth === 0 && mark === '}'))) break;
    }
    return names;
  }
}
