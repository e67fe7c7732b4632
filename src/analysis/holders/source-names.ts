import path from 'node:path';
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { toPath } from '../../runtime/own-files.js';
import { readText } from '../../sources/source-map.js';

/** Matches a name that a programmer would type: a few words in camel or snake case, with no digits. */
const PLAIN_WORDS = /^[#_$]{0,2}[A-Za-z][a-z]{0,14}(?:[A-Z_:.-][a-z]{1,14}){0,3}$/;
const WORD_CHARACTER = /[\p{ID_Continue}$]/u;

/** Where V8 keeps the names of variables, and the names that it infers for functions. */
const NAME_TABLES = /^system \/ (?:ScopeInfo|UncompiledData)/;

const cache = new WeakMap<HeapGraph, SourceNames>();

/**
 * Distinguishes names that occur in a program's source from names that exist only at run time, which may be secrets.
 *
 * A snapshot contains only the start of each script. Wherever it was taken, it has the constants of compiled functions,
 * but V8 drops the code of a function that has not run for a while. Reading the scripts' files makes up for that.
 */
export class SourceNames {
  static of(graph: HeapGraph): SourceNames {
    const names = cache.get(graph) ?? new SourceNames(graph);
    cache.set(graph, names);
    return names;
  }

  /** False for another engine's snapshot, which has no constant pools. A name is then judged by its form. */
  readonly showsCode: boolean;
  readonly #constants = new Set<string>();
  readonly #code: NodeIndex[] = [];
  readonly #answers = new Map<string, boolean>();
  #texts: string[] | undefined;
  #page: boolean | undefined;

  private constructor(private readonly graph: HeapGraph) {
    const pools = new Set<NodeIndex>();
    const functions = new Set<number>();
    let showsCode = false;
    for (let node = 0; node < graph.nodeCount; node++) {
      const type = graph.type(node);
      if (type === 'closure') functions.add(graph.nameIndex(node));
      if (type === 'code') this.#code.push(node);
      if (type !== 'code' && type !== 'array') continue;
      const isPool = graph.name(node) === '(constant pool)';
      showsCode ||= isPool;
      if (isPool || NAME_TABLES.test(graph.name(node))) pools.add(node);
    }
    this.showsCode = showsCode;
    // V8 names a function as it was compiled, whatever its `name` property says. Other engines may not.
    if (showsCode) for (const name of functions) this.#constants.add(graph.string(name));
    for (const pool of pools) {
      for (let edge = graph.firstEdge(pool); edge < graph.endEdge(pool); edge++) {
        const to = graph.edgeTarget(edge);
        if (graph.type(to) === 'string') this.#constants.add(graph.name(to));
        else if (graph.name(to).includes('BoilerplateDescription')) pools.add(to);
      }
    }
  }

  has(name: string): boolean {
    if (this.#constants.has(name)) return true;
    if ((!this.showsCode || this.#isOfPage()) && PLAIN_WORDS.test(name)) return true;
    this.#texts ??= [...this.#scriptTexts(), ...nodeSources()];
    const found = this.#answers.get(name) ?? this.#texts.some((text) => hasWord(text, name));
    this.#answers.set(name, found);
    return found;
  }

  /** Detects a web page, whose scripts are in no file. V8 also drops a script's top-level code once it has run. */
  #isOfPage(): boolean {
    this.#page ??= !this.#code.some((node) => /^(system \/ Script \/ )?node:/.test(this.graph.name(node)));
    return this.#page;
  }

  #scriptTexts(): string[] {
    const { graph } = this;
    const starts = new Set<string>();
    const files = new Set<string>();
    for (const node of this.#code) {
      // A regular expression's code has a source too, which may be made at run time.
      const source = /RegExp/.test(graph.name(node)) ? undefined : graph.child(node, 'source');
      if (source === undefined) continue;
      starts.add(graph.name(source));
      const file = toPath(graph.name(node).replace(/^system \/ Script \/ /, ''));
      if (path.isAbsolute(file)) files.add(file);
    }
    return [...starts, ...Array.from(files, (file) => readText(file) ?? '')];
  }
}

function hasWord(text: string, word: string): boolean {
  if (word === '') return false;
  for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1)) {
    if (!WORD_CHARACTER.test(text.charAt(at - 1) + text.charAt(at + word.length))) return true;
  }
  return false;
}

/** Returns the source of Node's built-in modules, which are in no file. This version stands in for the snapshot's. */
function nodeSources(): string[] {
  const { noDeprecation } = process;
  // No public API returns these sources, and `process.binding` warns under --pending-deprecation.
  const quiet = Reflect.set(process, 'noDeprecation', true);
  try {
    const modules: object = Reflect.get(process, 'binding')('natives');
    return Object.values(modules).filter((text) => typeof text === 'string');
  } catch {
    return [];
  } finally {
    if (quiet) Reflect.set(process, 'noDeprecation', noDeprecation);
  }
}
