import type { ExcerptNode, Place } from './excerpt-graph.js';
import { BYTES, type ObjectNodes } from './object-nodes.js';
import { isObject, type Scope } from './reflection.js';

/** The inspector gives only copies of a scope. Two are taken for one when they have the same variables and values. */
export class ScopeNodes {
  readonly #byContents = new Map<string, ExcerptNode>();
  readonly #modules = new Map<string, ExcerptNode>();

  constructor(private readonly nodes: ObjectNodes) {}

  /** The innermost of a function's scopes, which leads to the others. */
  chainOf(scopes: Scope[], place: Place): ExcerptNode | undefined {
    return scopes.reduceRight<ExcerptNode | undefined>((outer, scope) => this.of(scope, place, outer), undefined);
  }

  of({ isModule, variables }: Scope, place: Place, outer?: ExcerptNode): ExcerptNode {
    if (isModule) return this.#fill(this.#moduleAt(place), variables, place.scriptId);
    const contents = variables.map(([name, value]) => `${name}=${this.nodes.of(value)?.index ?? ''}`);
    const key = `${place.scriptId} ${outer?.index} ${contents.join()}`;
    const known = this.#byContents.get(key);
    if (known) return known;
    const node = this.#add(place, variables.length).link('internal', 'previous', outer);
    this.#byContents.set(key, node);
    return this.#fill(node, variables);
  }

  #moduleAt(place: Place): ExcerptNode {
    const node = this.#modules.get(place.scriptId) ?? this.#add(place, 0);
    this.#modules.set(place.scriptId, node);
    return node;
  }

  /** A scope is known by the functions that close over it, so it gets one. */
  #add(place: Place, variables: number): ExcerptNode {
    const { graph } = this.nodes;
    const scope = graph.add('object', 'system / Context', BYTES.scope + variables * BYTES.slot);
    this.nodes.locate(graph.add('closure', '').link('internal', 'context', scope), place);
    return scope;
  }

  /** What an ES module imports is also a variable of the module that declares it, and is known by that name. */
  #fill(scope: ExcerptNode, variables: Scope['variables'], module?: string): ExcerptNode {
    const has = (node: ExcerptNode, name: string): boolean => node.edges.some((edge) => edge.name === name);
    for (const [name, value] of variables) {
      if (module !== undefined && has(scope, name)) continue;
      scope.link('context', name, this.nodes.of(value));
      const exporter = module !== undefined && isObject(value) && this.nodes.scripts.exporterOf(module, name);
      if (!exporter) continue;
      const declaring = this.#moduleAt({ scriptId: exporter.scriptId, lineNumber: 0, columnNumber: 0 });
      if (!has(declaring, exporter.name)) declaring.link('context', exporter.name, this.nodes.of(value));
      scope.link('internal', 'import', declaring);
    }
    return scope;
  }
}
