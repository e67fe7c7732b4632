// Firing a timer early runs the user's code, so only one whose code can get to a suspect is fired. Nearly everything
// is reachable from a callback through its module's scope, so a reference counts only if the code names it.
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { groupBy } from '../../portable/group-by.js';
import type { Sources } from '../../sources/sources.js';
import type { HolderTree } from '../holders/holder-tree.js';
import { ModuleVariables } from '../holders/module-variables.js';
import { Role, rolesOf } from '../holders/node-roles.js';
import { FunctionNames } from '../sites/function-names.js';

export interface LeadingTimer {
  /** The pending timers with this callback. */
  nodes: NodeIndex[];
  /** Its code names a way to take entries out. */
  removes: boolean;
}

const MAX_NODES = 4000;
/** How many elements of an array or a table are followed. The elements are mostly alike. */
const MAX_ELEMENTS = 12;
const MAX_CALLBACKS = 60;
/** Links that only the engine follows. */
const ENGINE_LINK = /^(map|shared|code|feedback_cell|scope_info|initial_map|native_context|properties|script)$/;
/** Node's code is not read. These properties lead from an emitter to its listeners and an interval to its loop. */
const WAYS_THROUGH_NODE: Partial<Record<string, string>> = {
  'node:events': '_events',
  'node:timers/promises': 'callback',
};
const REMOVES = /^(delete|clear|shift|pop|splice|filter|slice|length)$/;

export class LeadingTimers {
  readonly #graph: HeapGraph;
  readonly #names: FunctionNames;
  readonly #variables: ModuleVariables;
  readonly #callbacks: NodeIndex[][];

  constructor(tree: HolderTree, sources: Sources) {
    const { graph } = tree;
    this.#graph = graph;
    this.#names = new FunctionNames(sources);
    this.#variables = new ModuleVariables(graph, sources);
    const callbackOf = (timer: NodeIndex): NodeIndex | undefined => {
      const callback = graph.child(timer, '_onTimeout');
      const target = callback && (graph.child(callback, 'bound_function') ?? callback);
      return target && graph.type(target) === 'closure' ? graph.child(target, 'shared') : undefined;
    };
    const roles = rolesOf(graph);
    const isTimeout = new Int8Array(graph.stringCount);
    const timers = tree.order.filter((node) => {
      if (roles[node] !== Role.object) return false;
      isTimeout[graph.nameIndex(node)] ||= graph.name(node) === 'Timeout' ? 1 : -1;
      return isTimeout[graph.nameIndex(node)] === 1 && callbackOf(node) !== undefined;
    });
    this.#callbacks = [...groupBy(timers, callbackOf).values()].slice(0, MAX_CALLBACKS);
  }

  to(isTarget: (node: NodeIndex) => boolean): LeadingTimer[] {
    return this.#callbacks.flatMap((timers) => {
      // Timers of one callback may belong to different objects, as two caches of one class do.
      const tried = timers.length > MAX_ELEMENTS ? [timers[0], timers[timers.length - 1]] : timers;
      const found = tried.flatMap((timer) => {
        const names = this.#search(timer, isTarget);
        return names ? { timer, names } : [];
      });
      if (found.length === 0) return [];
      const nodes = tried === timers ? found.map(({ timer }) => timer) : timers;
      return { nodes, removes: [...found[0].names].some((name) => REMOVES.test(name)) };
    });
  }

  /** The names in the code that the timer can run, if that code gets to a target. */
  #search(timer: NodeIndex, isTarget: (node: NodeIndex) => boolean): Set<string> | undefined {
    const graph = this.#graph;
    const roles = rolesOf(graph);
    const names = new Set(['__proto__']);
    const waiting = new Map<string, NodeIndex[]>();
    const seen = new Set(['_onTimeout', '_timerArgs'].flatMap((name) => graph.child(timer, name) ?? []));
    const follow = (name: string | undefined, node: NodeIndex): void => {
      if (name === undefined || names.has(name)) seen.add(node);
      else if (!waiting.get(name)?.push(node)) waiting.set(name, [node]);
    };
    const learn = (name: string): void => {
      names.add(name);
      for (const unblocked of waiting.get(name)?.splice(0) ?? []) seen.add(unblocked);
    };
    let reached = false;
    let visited = 0;
    for (const node of seen) {
      if (visited++ > MAX_NODES) break;
      // A constant may be the name of an event.
      if (graph.type(node) === 'string') learn(graph.name(node));
      if (roles[node] === Role.primitive || roles[node] === Role.realm || roles[node] === Role.own) continue;
      reached ||= isTarget(node);
      const location = roles[node] === Role.function ? graph.location(node) : undefined;
      const isNodes = location?.file.startsWith('node:');
      const way = WAYS_THROUGH_NODE[location?.file ?? ''];
      if (isNodes && !way) continue;
      for (const name of way ? [way] : location ? this.#names.of(location) : []) learn(name);
      if (graph.name(node) === 'system / SourceTextModule') this.#moduleVariables(node, follow);
      else this.#references(node, follow);
    }
    return reached ? names : undefined;
  }

  #references(node: NodeIndex, follow: (name: string | undefined, node: NodeIndex) => void): void {
    const graph = this.#graph;
    let unnamed = 0;
    for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
      const [type, name, to] = [graph.edgeType(edge), String(graph.edgeName(edge)), graph.edgeTarget(edge)];
      if (type === 'property' || type === 'context')
        follow(name.startsWith('<symbol') ? undefined : name.replace(/^[gs]et /, ''), to);
      // A private method lies in the scope of its class, whose slots a snapshot does not name.
      else if (graph.type(to) === 'closure' && graph.name(to).startsWith('#')) follow(graph.name(to), to);
      else if (type !== 'weak' && !ENGINE_LINK.test(name) && graph.type(to) !== 'code' && unnamed++ < MAX_ELEMENTS)
        follow(undefined, to);
    }
  }

  /** An ES module keeps its imports and exports in cells, which are in two lists of its module record. */
  #moduleVariables(module: NodeIndex, follow: (name: string, node: NodeIndex) => void): void {
    const graph = this.#graph;
    for (const cell of new Set(graph.children(module).flatMap((list) => graph.children(list)))) {
      const value = graph.name(cell) === 'system / Cell' ? graph.child(cell, 'value') : undefined;
      const name = value === undefined ? undefined : this.#variables.exported(cell)?.name;
      if (value !== undefined && name !== undefined) follow(name, value);
    }
  }
}
