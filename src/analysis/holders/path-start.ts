import { globalObjects } from '../../graph/globals.js';
import type { EdgeIndex, HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { stableFile } from '../../result/fingerprint.js';
import type { Step } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import { isInspectors } from '../page/browser-links.js';
import { type PageStart, pageStart } from '../page/page-starts.js';
import { givenRootsOf } from './given-roots.js';
import type { Hop } from './holder-tree.js';
import { type ModuleVariable, ModuleVariables } from './module-variables.js';
import { classOf, isValue, Role, rolesOf, SCENARIO_ROOTS, textOf } from './node-roles.js';
import type { References } from './references.js';

export interface Start {
  /** The hop that the start stands for. The path is shown from the next one. */
  index: number;
  step: Step;
  /** The start's name in a fingerprint. It contains no delay, port or line number. */
  key: string;
  /** False for the bare global object and for unnamed handles. Any start in the user's code is preferred to these. */
  known: boolean;
  /** Set when the browser holds the first object. */
  page?: PageStart;
}

/** A shared object has thousands of retainers. A variable that names it is nearly always among the first. */
const MAX_RETAINERS = 2000;

const HANDLES = new Map([
  ['TCP', 'open TCP handle'],
  ['Pipe', 'open pipe'],
  ['UDP', 'open UDP socket'],
  ['TLSWrap', 'open TLS socket'],
  ['FSEvent', 'file watcher'],
  ['StatWatcher', 'file watcher'],
  ['Process', 'child process'],
  ['Worker', 'worker thread'],
  ['MessagePort', 'message port'],
]);

/** Finds the last point on a path that the user would recognise. Earlier hops only show that this point is alive. */
export class PathStarts {
  readonly #graph: HeapGraph;
  readonly #roles: Uint8Array;
  readonly #variables: ModuleVariables;

  constructor(
    readonly references: References,
    readonly sources: Sources,
    variables = new ModuleVariables(references.graph, sources),
  ) {
    this.#graph = references.graph;
    this.#roles = rolesOf(this.#graph);
    this.#variables = variables;
  }

  /** Returns the best start among the hops up to index `last`. */
  onPath(path: Hop[], last: number): Start {
    let fallback: Start | undefined;
    for (let index = last; index >= 0; index--) {
      const start = this.#at(index, path[index].from, path[index].edge, path[index].to);
      if (start?.known) return start;
      fallback ??= start;
    }
    if (fallback) return fallback;
    // A plain script's top-level variables belong to no module and are not properties of the global object.
    const scoped = path.findIndex(({ edge }, at) => at <= last && this.#graph.edgeType(edge) === 'context');
    if (scoped >= 0 && !path.slice(0, scoped).some(({ to }) => isValue(this.#roles[to]))) {
      const text = String(this.#graph.edgeName(path[scoped].edge));
      return {
        index: scoped,
        step: { kind: 'start', text, className: classOf(this.#graph, path[scoped].to) },
        key: text,
        known: true,
      };
    }
    const first = path.findIndex(({ to }) => isValue(this.#roles[to]));
    const index = first < 0 ? last : Math.min(first, last);
    const className = classOf(this.#graph, path[index].to);
    return { index, step: { kind: 'start', text: 'V8 internals', className }, key: 'V8', known: false };
  }

  /** Looks for a start closer to the hop `before`: a variable outside the path that holds an object on the path. */
  closer(path: Hop[], start: Start, before: number): Start {
    const graph = this.#graph;
    const lowest = start.known && start.key !== 'context' && !isNodes(start) ? start.index + 1 : start.index;
    for (let index = before - 1; index >= lowest; index--) {
      const node = path[index].to;
      if (!isValue(this.#roles[node])) continue;
      let best: Start | undefined;
      const end = Math.min(graph.endRetainer(node), graph.firstRetainer(node) + MAX_RETAINERS);
      for (let at = graph.firstRetainer(node); at < end; at++) {
        const candidate = this.#at(index, graph.retainerNode(at), graph.retainerEdge(at), node);
        if (!candidate?.step.location || isNodes(candidate)) continue;
        // The scenario's own name for a package says more than the package's name for itself.
        if (
          start.key === 'context' &&
          index - start.index <= 2 &&
          !this.sources.isUserFile(candidate.step.location.file)
        )
          continue;
        if (!best || this.#outranks(candidate, best)) best = candidate;
      }
      if (best) return best;
    }
    return start;
  }

  /** Prefers the user's own files, then a declaration over an import. Ties are broken by name, so that runs agree. */
  #outranks(a: Start, b: Start): boolean {
    const rank = ({ step: { location } }: Start): number => {
      if (!location) return 0;
      const line = this.sources.text(location.file)?.split('\n')[location.line - 1] ?? '';
      return (this.sources.isUserFile(location.file) ? 2 : 0) + (/\brequire\(|\bimport\(/.test(line) ? 0 : 1);
    };
    return rank(a) === rank(b) ? a.key < b.key : rank(a) > rank(b);
  }

  #at(index: number, from: NodeIndex, edge: EdgeIndex, to: NodeIndex): Start | undefined {
    const graph = this.#graph;
    const start = (text: string, known = true, key = text): Start => ({
      index,
      step: { kind: 'start', text, className: classOf(graph, to) },
      key,
      known,
    });
    const variable = (found: ModuleVariable | undefined): Start | undefined => {
      if (!found) return undefined;
      const file = found.location?.file ?? '';
      const result = start(found.name, true, `${found.name} ${stableFile(file)}`);
      if (found.location) result.step.location = found.location;
      return result;
    };

    if (this.#roles[to] === Role.object && this.#isGlobal(to)) return start('globalThis', false);
    const given = givenRootsOf(graph).get(from === 0 ? to : from);
    if (from === 0) return variable(given?.name ? { name: given.name, location: given.locate() } : undefined);
    if (given && graph.edgeType(edge) === 'context') {
      const name = String(graph.edgeName(edge));
      return variable(this.#variables.captured(from, edge) ?? { name, location: given.locate(name) });
    }
    if (this.#roles[to] === Role.object && graph.name(to) === 'process') return start('process');
    const reference = this.references.of(from, edge);
    switch (reference?.kind) {
      case 'variable':
        return this.#roles[from] === Role.scope ? variable(this.#variables.captured(from, edge)) : undefined;
      case 'export':
        return variable(this.#variables.exported(from));
      case 'timer':
        return start('pending timer', true, 'timer');
      case 'handle':
        if (this.references.blink?.kinds[from]) {
          const page = pageStart(this.references.blink, from, to, reference.text);
          return { ...start(page.text, true, page.key), page };
        }
        if (graph.name(to) === SCENARIO_ROOTS) return undefined;
        if (this.references.blink)
          return start(isInspectors(graph, edge) ? 'the console or a driver' : 'the browser', false);
        return start(HANDLES.get(reference.text) ?? `native handle (${reference.text})`, HANDLES.has(reference.text));
      case 'property':
      case 'element': {
        if (graph.name(from) === SCENARIO_ROOTS) return start(String(graph.edgeName(edge)));
        if (this.#isGlobal(from)) return start(`globalThis${reference.text}`, !this.#isBuiltIn(to));
        return reference.text === '.exports' ? variable(this.#commonJsModule(from)) : undefined;
      }
      default:
        return undefined;
    }
  }

  #commonJsModule(module: NodeIndex): ModuleVariable | undefined {
    const graph = this.#graph;
    const filename = graph.name(module) === 'Module' ? textOf(graph, graph.child(module, 'filename')) : undefined;
    if (filename === undefined) return undefined;
    return { name: 'exports', location: this.sources.locate({ file: filename, line: 0, column: 0 }) };
  }

  #isGlobal(node: NodeIndex): boolean {
    return globalObjects(this.#graph).has(node);
  }

  #isBuiltIn(node: NodeIndex): boolean {
    return this.#graph.type(node) === 'closure' && (this.#graph.location(node)?.file ?? 'node:').startsWith('node:');
  }
}

function isNodes({ step }: Start): boolean {
  return step.location?.file.startsWith('node:') ?? false;
}
