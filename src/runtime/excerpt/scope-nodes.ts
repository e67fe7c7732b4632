import type { ExcerptNode, Place } from './excerpt-graph.js';
import type { Export } from './loaded-scripts.js';
import { BYTES, type ObjectNodes } from './object-nodes.js';
import { isObject, type Scope } from './reflection.js';

/** When there is no source to read, the analysis takes a scope that this many functions share for a module's. */
const MODULE_FUNCTIONS = 3;

/** Creates nodes for scopes. The inspector gives only copies, so scopes with equal variables and values are merged. */
export class ScopeNodes {
  readonly #byContents = new Map<string, ExcerptNode>();
  readonly #exports = new Map<string, ExcerptNode>();
  readonly #modules = new Map<string, ExcerptNode>();

  constructor(private readonly nodes: ObjectNodes) {}

  /** Returns the node of a function's innermost scope, which links to the outer ones. */
  chainOf(scopes: Scope[], place: Place): ExcerptNode | undefined {
    return scopes.reduceRight<ExcerptNode | undefined>((outer, scope) => this.of(scope, place, outer), undefined);
  }

  of({ isModule, variables }: Scope, place: Place, outer?: ExcerptNode): ExcerptNode {
    if (isModule) return this.#fillModule(this.#moduleAt(place), variables, place.scriptId);
    const contents = variables.map(([name, value]) => `${name}=${this.nodes.of(value)?.index ?? ''}`);
    const key = `${place.scriptId} ${outer?.index} ${contents.join()}`;
    const known = this.#byContents.get(key);
    if (known) return known;
    const isNodesModule = !outer && this.nodes.scripts.urlOf(place.scriptId).startsWith('node:');
    const node = this.#add(place, variables.length, isNodesModule ? MODULE_FUNCTIONS : 1);
    this.#byContents.set(key, node.link('internal', 'previous', outer));
    for (const [name, value] of variables) node.link('context', name, this.nodes.of(value));
    return node;
  }

  #moduleAt(place: Place): ExcerptNode {
    const known = this.#modules.get(place.scriptId);
    if (known) return known;
    // By this edge the analysis knows a module's scope when it cannot find a variable's declaration in the source.
    const module = this.nodes.graph.add('hidden', 'system / SourceTextModule');
    const node = this.#add(place, 0, 1).link('internal', 'extension', module);
    this.#modules.set(place.scriptId, node);
    return node;
  }

  /** Adds a scope with dummy closures, because the analysis identifies a scope by the functions that close over it. */
  #add(place: Place, variables: number, functions: number): ExcerptNode {
    const { graph } = this.nodes;
    const scope = graph.add('object', 'system / Context', BYTES.scope + variables * BYTES.slot);
    for (let at = 0; at < functions; at++) {
      const closure = graph.add('closure', '').link('internal', 'context', scope);
      this.nodes.locate(closure, { ...place, columnNumber: place.columnNumber + at });
    }
    return scope;
  }

  /** Adds the variables of an ES module. An imported variable is identified by its export name and its file. */
  #fillModule(scope: ExcerptNode, variables: Scope['variables'], scriptId: string): ExcerptNode {
    for (const [name, value] of variables) {
      if (scope.edges.some((edge) => edge.name === name)) continue;
      const imported = isObject(value) ? this.nodes.scripts.importOf(scriptId, name) : undefined;
      if (imported) scope.link('property', name, this.#exportOf(imported, value));
      else scope.link('context', name, this.nodes.of(value));
    }
    return scope;
  }

  /** V8 keeps each export in a cell, which follows its name in a table of the module. */
  #exportOf({ url, name }: Export, value: unknown): ExcerptNode {
    const { graph } = this.nodes;
    const known = this.#exports.get(`${name} ${url}`);
    if (known) return known;
    const cell = graph.add('hidden', 'system / Cell').link('internal', 'value', this.nodes.of(value));
    const table = graph.add('array', '').link('internal', 0, graph.add('string', name)).link('internal', 1, cell);
    const module = graph.add('hidden', 'system / Module').link('internal', 'exports', table);
    graph
      .add('object', 'ModuleWrap')
      .link('property', 'url', graph.add('string', url))
      .link('internal', 'module', module);
    this.#exports.set(`${name} ${url}`, cell);
    return cell;
  }
}
