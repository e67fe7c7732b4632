import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Step } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import type { Hop } from './holder-tree.js';
import { ModuleVariables } from './module-variables.js';
import { classOf, isError, textOf } from './node-roles.js';
import { type References, UNREAD_STACK, WEAKMAP_VALUE } from './references.js';
import { mayShow, shownProperty } from './run-time-names.js';

/** A shared object has thousands of retainers. The one that names it is nearly always among the first. */
const MAX_RETAINERS = 200;

/** Gives nodes and edges the names that they have in the user's source, where V8's names differ. */
export class WrittenNames {
  readonly variables: ModuleVariables;
  readonly #graph: HeapGraph;

  constructor(
    readonly references: References,
    readonly sources: Sources,
  ) {
    this.#graph = references.graph;
    this.variables = new ModuleVariables(this.#graph, sources, { asWritten: true });
  }

  classOf(node: NodeIndex): string {
    const graph = this.#graph;
    const name = classOf(graph, node);
    if (graph.type(node) !== 'object' || name !== graph.name(node) || /^Object$|Generator$/.test(name)) return name;
    // V8 names an anonymous class after the property that it was assigned to, and esbuild renames a class to `Cart2` or
    // `_Cart` to keep it apart from its variable.
    const given = /\.|^_|\d$/.test(name) ? this.#givenName(node) : undefined;
    return given && (name.includes('.') || name.includes(given))
      ? given
      : this.sources.nameOf(name, graph.location(node));
  }

  functionName(closure: NodeIndex): string {
    return this.sources.nameOf(this.#graph.name(closure), this.#graph.location(closure));
  }

  /** Rewrites a hop's step from V8's names to the source's names. */
  step({ from, edge, to }: Hop, raw: Step): Step {
    const graph = this.#graph;
    if (graph.edgeType(edge) === 'context')
      return { ...raw, text: this.variables.written(from, edge)?.name ?? raw.text };
    if (raw.text === '[symbol]' && /^(array|hidden)$/.test(graph.type(to)) && isError(graph, from)) {
      return { kind: 'internal', text: UNREAD_STACK };
    }
    const pair = raw.text === WEAKMAP_VALUE ? graph.weakMapPair(edge) : undefined;
    const table = pair && graph.nodeById(pair.tableId);
    const map = this.#retainers(table).find(({ from: owner }) => graph.child(owner, 'table') === table)?.from;
    const named = this.#nameOfValue(map);
    return named ? { ...raw, ...named, text: `${WEAKMAP_VALUE} in ${named.text}` } : raw;
  }

  /** Names a value after a module variable that holds it, or else after any variable or property that does. */
  #nameOfValue(node: NodeIndex | undefined): Pick<Step, 'text' | 'location'> | undefined {
    let fallback: string | undefined;
    for (const { from, edge } of this.#retainers(node)) {
      const { kind, text = '' } = this.references.of(from, edge) ?? {};
      if (kind === 'property') fallback ??= this.classOf(from) + shownProperty(this.references, text);
      if (kind !== 'export' && this.#graph.edgeType(edge) !== 'context') continue;
      const variable = kind === 'export' ? this.variables.exported(from) : this.variables.captured(from, edge);
      if (variable) return { text: variable.name, ...(variable.location && { location: variable.location }) };
      if (kind === 'variable') fallback = this.variables.written(from, edge)?.name ?? text;
    }
    return fallback === undefined ? undefined : { text: fallback };
  }

  #givenName(node: NodeIndex): string | undefined {
    const graph = this.#graph;
    const maker = ['__proto__', 'constructor', 'name'].reduce<NodeIndex | undefined>(
      (at, key) => (at === undefined ? at : graph.child(at, key)),
      node,
    );
    const name = textOf(graph, maker);
    return name && mayShow(this.references, name) ? name : undefined;
  }

  #retainers(to: NodeIndex | undefined): Hop[] {
    if (to === undefined) return [];
    const graph = this.#graph;
    const first = graph.firstRetainer(to);
    return Array.from({ length: Math.min(graph.endRetainer(to) - first, MAX_RETAINERS) }, (_, at) => ({
      from: graph.retainerNode(first + at),
      edge: graph.retainerEdge(first + at),
      to,
    }));
  }
}
