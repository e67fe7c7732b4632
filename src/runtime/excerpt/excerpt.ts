// An excerpt of the heap: the containers that have grown, their newest entries, the paths that lead to them, and what
// the pending timers can reach. It takes a second whatever the size of the heap, and is read like a snapshot.
import Module from 'node:module';
import { types } from 'node:util';
import { targetOf } from '../checkpoint/hidden-state.js';
import { activeHandles } from '../resources/handles.js';
import type { OpenResource } from '../resources.js';
import { LeakhoundField, standInFor } from '../writes/growing-field.js';
import { longestListOf } from '../writes/listeners.js';
import type { AddedArrow, SeenScope } from '../writes/stack-scopes.js';
import { ExcerptGraph, type ExcerptNode, NEWEST_ENTRIES } from './excerpt-graph.js';
import { Expander } from './expander.js';
import type { LeakhoundLoadedScripts } from './loaded-scripts.js';
import { BYTES, ObjectNodes } from './object-nodes.js';
import { classesOf, isObject, ownValue, prototypesOf, textOf } from './reflection.js';

export interface ExcerptSources {
  containers: object[];
  /** The containers whose newest entries come first. */
  prepended: object[];
  /** The open resources, grouped by the place that opened them, oldest first. */
  resources: OpenResource[][];
  /** A scenario and its context. */
  roots: unknown[];
  scopes: SeenScope[];
  scripts: LeakhoundLoadedScripts;
  /** The arrow functions that were added to each container. */
  arrows: WeakMap<object, AddedArrow[]>;
}

interface Budget {
  objects: number;
  inspections: number;
}

const BUDGETS = {
  entry: { objects: 400, inspections: 12 },
  allEntries: 2500,
  timer: { objects: 2000, inspections: 250 },
  allTimers: 1500,
  inAll: 10_000,
  /** The extra budget to search for a nearer name once every container has been reached. */
  further: { objects: 3000, inspections: 150 },
  paths: { objects: 60_000, inspections: 2500 },
};
const MAX_HANDLES = 200;
/** A linked list is cut off after this many links. */
const MAX_LINKS = 300_000;

export class Excerpt {
  readonly graph = new ExcerptGraph();
  readonly nodes: ObjectNodes;
  /** The most entries that are listed for each container. */
  readonly listed: number;
  /** The containers to which no path was found from a module, a global, a timer or a handle. */
  readonly unrooted = new Set<object>();
  readonly #expander: Expander;
  readonly #handles: ExcerptNode;
  readonly #scenarioRoots = this.graph.add('object', 'LeakhoundRoots');

  constructor(private readonly sources: ExcerptSources) {
    const { containers, resources, scripts } = sources;
    const { most, least, inAll } = NEWEST_ENTRIES;
    this.listed = Math.max(least, Math.min(most, Math.floor(inAll / containers.length)));
    this.nodes = new ObjectNodes(this.graph, scripts);
    this.#expander = new Expander(
      this.nodes,
      new Map(
        containers.map((container) => [container, sources.prepended.includes(container) ? -this.listed : this.listed]),
      ),
    );
    this.#handles = this.graph.add('synthetic', '(Global handles)');
    this.graph.root.link('element', 1, this.#handles);

    const open = resources.map((group) => group.slice(-most).flatMap((resource) => this.#addResource(resource)));
    // A thread's ports and handles were opened before its resource watch began, so they are added separately.
    for (const owner of activeHandles().slice(0, MAX_HANDLES)) this.#addHandle(owner);
    const entries = containers.flatMap((container) => this.#addContainer(container));
    const modules = this.#addRoots();
    const isModule = (node: ExcerptNode): boolean => modules.includes(node);
    for (const entry of [...entries, ...open.flat()])
      if (this.nodes.inspections < BUDGETS.allEntries) this.#search([entry], BUDGETS.entry, isModule, false);
    this.#searchPaths();
    this.#bindArrows();
    const timers = open.flatMap((group) => group.slice(-3).filter(({ name }) => name === 'Timeout'));
    const before = this.nodes.inspections;
    for (const timer of timers)
      if (this.nodes.inspections - before < BUDGETS.allTimers) this.#search([timer], BUDGETS.timer, () => false);
    this.#bindArrows();
    this.#rootTheRest();
  }

  /** The number of entries in all containers that hold objects, whether or not the entries are listed. */
  get entries(): number {
    return this.#expander.entries;
  }

  #addResource({ ref, type }: OpenResource): ExcerptNode[] {
    const object = ref?.deref();
    const node = this.nodes.of(object);
    if (!object || !node) return [];
    if (type !== 'timeout' && type !== 'interval') this.#addHandle(object);
    // The analysis recognises Node's list of timers by this edge name.
    else this.#addRoot(this.graph.add('object', 'TimersList').link('property', '_idleNext', node));
    return [node];
  }

  #addHandle(owner: object): void {
    this.#addRoot(this.nodes.of(ownValue(owner, '_handle')) ?? this.nodes.of(owner));
  }

  #addRoot(node: ExcerptNode | undefined): void {
    this.#handles.link('element', this.#handles.edges.length, node);
  }

  /** Adds a container, and returns the nodes of its newest entries. */
  #addContainer(container: object): ExcerptNode[] {
    const { nodes } = this;
    this.#expander.expand(standInFor(container));
    if (container instanceof EventTarget) return this.#addList(longestListOf(container), 'next', false);
    if (container instanceof LeakhoundField)
      return this.#addList(
        [...new Set(container.links())],
        container.link ?? '',
        this.sources.prepended.includes(container),
      );
    const edges = nodes.of(container)?.edges ?? [];
    return edges.filter(({ to }) => to.type === 'array').flatMap(({ to }) => to.edges.map((edge) => edge.to));
  }

  /** Adds a linked list, and returns the nodes of its newest links. Older links only refer to the next link. */
  #addList(all: object[], key: string, isPrepended: boolean): ExcerptNode[] {
    const { nodes } = this;
    const links = all.slice(0, MAX_LINKS);
    const newest = new Set(isPrepended ? links.slice(0, this.listed) : links.slice(-this.listed));
    const shape = links.length > 0 ? this.#expander.shapeOf(links[0]) : undefined;
    for (const [at, link] of links.entries()) {
      if (newest.has(link)) continue;
      this.#expander.leaveOut(link);
      const node = nodes.of(link)?.link('property', key, nodes.of(links[at + 1]));
      if (node) node.link('internal', 'map', shape).place = nodes.placeOfClass(link);
    }
    return [...newest].flatMap((link) => nodes.of(link) ?? []);
  }

  /** Adds the roots, and returns the scopes of the modules. */
  #addRoots(): ExcerptNode[] {
    const { graph, nodes, sources } = this;
    const [scenario, context] = sources.roots.map((root) => nodes.of(root));
    const roots = this.#scenarioRoots;
    graph.root.link('element', 2, roots.link('property', 'scenario', scenario).link('property', 'context', context));
    const modules = sources.scopes.filter(({ kind }) => kind !== 'closure').map((scope) => this.#rootScope(scope));
    graph.root.link('shortcut', 'global', nodes.of(globalThis));
    const loaded = graph.add('hidden', 'system / Modules');
    graph.root.link('element', 3, loaded);
    for (const module of Object.values(Reflect.get(Module, '_cache') as Record<string, unknown>)) {
      if (!isObject(module) || types.isProxy(module)) continue;
      const node = graph.add('object', 'Module', BYTES.object);
      for (const name of ['filename', 'exports']) node.link('property', name, nodes.of(ownValue(module, name)));
      loaded.link('hidden', loaded.edges.length, node);
    }
    return modules;
  }

  #rootScope({ kind, place, variables }: SeenScope): ExcerptNode {
    const alive = variables.map(([name, ref]): [string, unknown] => [name, ref.deref()]);
    const scope = this.#expander.scopes.of({ isModule: kind === 'module', variables: alive }, place);
    this.graph.root.link('element', this.graph.root.edges.length + 1, scope);
    return scope;
  }

  /** Searches breadth first until each container is reached. A scenario's roots come first, as in a snapshot. */
  #searchPaths(): void {
    const wanted = new Set(this.sources.containers.flatMap((container) => this.nodes.of(standInFor(container)) ?? []));
    for (const start of [this.#scenarioRoots, this.graph.root]) {
      const budget = { ...(wanted.size > 0 ? BUDGETS.paths : BUDGETS.further) };
      const narrow = (node: ExcerptNode, spent: Budget): boolean => {
        if (wanted.delete(node) && wanted.size === 0) {
          budget.objects = spent.objects + BUDGETS.further.objects;
          budget.inspections = spent.inspections + BUDGETS.further.inspections;
        }
        return false;
      };
      this.#search([start], budget, narrow, start === this.graph.root);
    }
  }

  /** Expands what these nodes lead to, nearest first, but not beyond a node for which `stops` is true. */
  #search(
    starts: ExcerptNode[],
    budget: Budget,
    stops: (node: ExcerptNode, spent: Budget) => boolean,
    withPrototypes = true,
  ): void {
    const first = this.nodes.inspections;
    const seen = new Set(starts);
    let objects = 0;
    for (const node of seen) {
      const spent = { objects, inspections: this.nodes.inspections - first };
      if (objects >= budget.objects) return;
      if (stops(node, spent)) continue;
      const object = this.nodes.objectOf(node);
      if (object && (spent.inspections < budget.inspections || !this.#expander.isCostly(object))) {
        objects++;
        this.#expander.expand(object);
      }
      for (const { name, to } of node.edges) if (withPrototypes || name !== '__proto__') seen.add(to);
    }
  }

  /** Infers the `this` of each arrow function: an object whose class contains the function's source. */
  #bindArrows(): void {
    const { nodes, sources } = this;
    const containers = new Set(sources.containers.map((container) => nodes.of(container)));
    const owners = this.graph.nodes
      .filter(({ place, type, edges }) => place && type === 'object' && edges.some(({ to }) => containers.has(to)))
      .flatMap((node) => nodes.objectOf(node) ?? []);
    const added = sources.containers.flatMap((container) => sources.arrows.get(container) ?? []);
    const receiversOf = new Map(added.map(({ arrow, receivers }) => [arrow.deref(), receivers]));
    const sourcesOf = (object: object): string[] =>
      [
        // A tracked class is a Proxy, which has no source of its own.
        ...classesOf(object).map(targetOf),
        ...prototypesOf(object).flatMap((prototype) =>
          Reflect.ownKeys(prototype).map((key) => ownValue(prototype, key)),
        ),
      ].flatMap((fn) => (typeof fn === 'function' ? textOf(fn) : []));
    for (const arrow of this.#expander.arrows.splice(0)) {
      const hasIt = (object: object | undefined): boolean =>
        object !== undefined &&
        !types.isProxy(object) &&
        sourcesOf(object).some((text) => text.includes(textOf(arrow)));
      const seen = receiversOf
        .get(arrow)
        ?.map((ref) => ref.deref())
        .find(hasIt);
      const receivers = seen ? [seen] : [...owners, ...sources.containers].filter(hasIt);
      const closure = nodes.of(arrow);
      const context = closure?.edges.find(({ name }) => name === 'context');
      if (!closure || receivers.length === 0) continue;
      const scope = this.graph.add('object', 'system / Context', BYTES.scope).link('internal', 'previous', context?.to);
      for (const receiver of receivers) scope.link('context', 'this', nodes.of(receiver));
      if (context) context.to = scope;
      else closure.link('internal', 'context', scope);
      if (nodes.inspections < BUDGETS.inAll)
        this.#search([scope], seen ? BUDGETS.entry : BUDGETS.timer, (node) => node === context?.to, !seen);
    }
  }

  /** Makes a container that no root reaches reachable through the variables of the code that writes to it. */
  #rootTheRest(): void {
    const reached = this.graph.reached();
    for (const container of this.sources.containers.map(standInFor)) {
      const node = this.nodes.of(container);
      if (node && !reached.has(node)) this.unrooted.add(container);
    }
    if (this.unrooted.size === 0) return;
    const scopes = this.sources.scopes.filter(({ kind }) => kind === 'closure').map((scope) => this.#rootScope(scope));
    this.#search(scopes, BUDGETS.timer, (node) => reached.has(node), false);
  }
}
