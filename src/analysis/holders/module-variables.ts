import type { EdgeIndex, HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Frame, SourceLocation } from '../../portable/frame.js';
import { isOwnFile, toPath } from '../../runtime/own-files.js';
import { readText } from '../../sources/source-map.js';
import type { Sources } from '../../sources/sources.js';
import { textOf } from './node-roles.js';

export interface ModuleVariable {
  name: string;
  location?: SourceLocation;
}

/** How many of a scope's functions to examine. They share one script, but in a bundle they come from many files. */
const MAX_WITNESSES = 40;
/** This is deeper than any source nests. It is needed because a scope in a damaged snapshot can be its own ancestor. */
const MAX_NESTING = 1000;

/** Recognises a module's top-level variables, which a snapshot does not distinguish from a function's variables. */
export class ModuleVariables {
  readonly #known = new Map<EdgeIndex, ModuleVariable | undefined>();

  constructor(
    readonly graph: HeapGraph,
    readonly sources: Sources,
    /** `asWritten` asks source maps for the names that a bundler changed. */
    readonly options: { asWritten?: boolean } = {},
  ) {}

  /** Returns the module variable that an edge from a scope stands for, if it is one. */
  captured(scope: NodeIndex, edge: EdgeIndex): ModuleVariable | undefined {
    if (!this.#known.has(edge)) {
      const written = this.options.asWritten ? this.written(scope, edge) : undefined;
      const name = String(this.graph.edgeName(edge));
      this.#known.set(edge, written ? this.#atTop(written) : this.#captured(scope, name));
    }
    return this.#known.get(edge);
  }

  /** Returns the original declaration of any captured variable, if its script has a source map that shows it. */
  written(scope: NodeIndex, edge: EdgeIndex): Frame | undefined {
    const { graph } = this;
    const [witness] = this.#witnesses(scope);
    if (!witness || isOwnFile(witness.file)) return undefined;
    const siblings: string[] = [];
    for (let other = graph.firstEdge(scope); other < graph.endEdge(scope); other++) {
      const name = graph.edgeType(other) === 'context' ? String(graph.edgeName(other)) : '';
      // V8 keeps `this`, private names and its own internal entries among the variables.
      if (/^[\w$]+$/.test(name) && name !== 'this') siblings.push(name);
    }
    return this.sources.variable(String(graph.edgeName(edge)), siblings, witness);
  }

  #atTop({ name, file, line }: Frame): ModuleVariable | undefined {
    const location = this.#declaration(name, file);
    return location?.line === line ? { name, location } : undefined;
  }

  /** An ES module keeps each export in a cell, and the names in a hash table where the cell follows its name. */
  exported(cell: NodeIndex): ModuleVariable | undefined {
    const { graph } = this;
    let found: ModuleVariable | undefined;
    for (const [table, edge] of this.#retainers(cell)) {
      const key = edge > graph.firstEdge(table) ? graph.edgeTarget((edge - 1) as EdgeIndex) : undefined;
      if (key === undefined || graph.type(key) !== 'string') continue;
      const name = graph.name(key);
      for (const [module] of this.#retainers(table)) {
        const script = this.#scriptOf(module);
        if (script === undefined) continue;
        if (isOwnFile(script)) return undefined;
        const file = this.sources.locate({ file: script, line: 0, column: 0 });
        const declared = this.#declaration(name, file.file);
        const label = name === 'default' ? 'default export' : name;
        if (declared) return { name: label, location: declared };
        found ??= { name: name === 'default' || name === 'module.exports' ? 'exports' : name, location: file };
      }
    }
    return found;
  }

  #captured(scope: NodeIndex, name: string): ModuleVariable | undefined {
    const { graph, sources } = this;
    const outer = this.#outerScopes(scope);
    if (name === 'this' || outer.some((other) => graph.child(other, name) !== undefined)) return undefined;
    const witnesses = this.#witnesses(scope);
    const script = witnesses[0]?.file;
    if (script === undefined || isOwnFile(script)) return undefined;

    const files = [...new Set(witnesses.map((witness) => sources.locate(witness).file))];
    // A bundle's single scope has the variables of many files. The position in the bundle identifies the file.
    const whole = sources.locate({ file: script, line: 0, column: 0 }).file;
    const inBundle = files.some((file) => file !== whole) && findDeclaration(name, readText(toPath(script)));
    if (inBundle) return { name, location: sources.locate({ file: script, ...inBundle }) };
    for (const file of files) {
      const location = this.#declaration(name, file);
      if (location) return { name, location };
    }

    const extension = graph.child(scope, 'extension');
    const isEsModule = extension !== undefined && graph.name(extension) === 'system / SourceTextModule';
    // With no source to read, an outermost scope that several different functions share is taken for the module's.
    const shared = outer.length === 0 && new Set(witnesses.map(({ line, column }) => `${line}:${column}`)).size >= 3;
    if (!isEsModule && !(shared && sources.text(files[0]) === undefined)) return undefined;
    return { name, location: { file: files[0], line: 0, column: 0 } };
  }

  #declaration(name: string, file: string): SourceLocation | undefined {
    const position = findDeclaration(name, this.sources.text(file));
    return position && { file, ...position };
  }

  #outerScopes(scope: NodeIndex): NodeIndex[] {
    const outer: NodeIndex[] = [];
    let at = this.graph.child(scope, 'previous');
    for (let depth = 0; at !== undefined && depth < MAX_NESTING; depth++, at = this.graph.child(at, 'previous')) {
      if (this.graph.name(at).startsWith('system / Context')) outer.push(at);
    }
    return outer;
  }

  /** Returns the locations of the functions that close over a scope, or over a scope inside it. */
  #witnesses(scope: NodeIndex): SourceLocation[] {
    const { graph } = this;
    const witnesses: SourceLocation[] = [];
    const scopes = [scope];
    for (const current of scopes) {
      for (const [retainer, edge] of this.#retainers(current)) {
        const link = graph.edgeType(edge) === 'internal' ? graph.edgeName(edge) : undefined;
        if (link === 'previous' && scopes.length < MAX_WITNESSES) scopes.push(retainer);
        const closure = link === 'context' ? (graph.child(retainer, 'function') ?? retainer) : undefined;
        const location = closure === undefined ? undefined : graph.location(closure);
        if (location && witnesses.push(location) === MAX_WITNESSES) return witnesses;
      }
    }
    return witnesses;
  }

  #scriptOf(module: NodeIndex): string | undefined {
    for (const [wrap] of this.#retainers(module)) {
      const url =
        this.graph.name(wrap) === 'ModuleWrap' ? textOf(this.graph, this.graph.child(wrap, 'url')) : undefined;
      if (url !== undefined) return url;
      if (this.graph.name(wrap).startsWith('system / Context')) {
        const script = this.#witnesses(wrap)[0]?.file;
        if (script !== undefined) return script;
      }
    }
    return undefined;
  }

  *#retainers(node: NodeIndex): Generator<[NodeIndex, EdgeIndex]> {
    const { graph } = this;
    for (let at = graph.firstRetainer(node); at < graph.endRetainer(node); at++) {
      yield [graph.retainerNode(at), graph.retainerEdge(at)];
    }
  }
}

/** Finds a name's declaration on a line that is not indented, which is how every formatter writes the top level. */
function findDeclaration(name: string, text: string | undefined): { line: number; column: number } | undefined {
  if (text === undefined) return undefined;
  const escaped = name.replace(/[^\w]/g, '\\$&');
  const opening = String.raw`^\uFEFF?(?:export\s+)?(?:default\s+)?`;
  const variable = String.raw`(?:const|let|var|using)\s+(?:[{[][^=;]*?(?<![\w$])|(?:[\w$]+(?:\s*=[^,;()\n]*)?,\s*)*)`;
  const other = String.raw`(?:abstract\s+|async\s+)?(?:class\s+|function[\s*]+)`;
  const pattern = name === 'default' ? '^export default' : `${opening}(?:${variable}|${other})${escaped}(?![\\w$])`;
  const match = new RegExp(pattern, 'm').exec(text);
  if (!match) return undefined;
  const lines = text.slice(0, match.index + match[0].length - name.length).split('\n');
  return { line: lines.length, column: lines[lines.length - 1].length + 1 };
}
