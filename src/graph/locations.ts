import type { SourceLocation } from '../runtime/frame.js';
import { LocationRows } from '../snapshot/rows.js';
import type { HeapGraph } from './heap-graph.js';
import type { NodeIndex } from './indexes.js';

const { WIDTH } = LocationRows;

/** Where functions are defined and, for an object, its constructor. */
export class Locations {
  /** For each node, its row plus one. */
  readonly #rows: Int32Array;
  #scripts: Map<number, string> | undefined;

  constructor(
    private readonly graph: HeapGraph,
    private readonly values: Int32Array,
  ) {
    this.#rows = new Int32Array(graph.nodeCount);
    for (let row = 0; row * WIDTH < values.length; row++) this.#rows[values[row * WIDTH]] = row + 1;
  }

  get(node: NodeIndex): SourceLocation | undefined {
    const at = (this.#rows[node] - 1) * WIDTH;
    if (at < 0) return undefined;
    this.#scripts ??= this.#nameScripts();
    const file = this.#scripts.get(this.values[at + 1]);
    return file === undefined ? undefined : { file, line: this.values[at + 2] + 1, column: this.values[at + 3] + 1 };
  }

  /** Whether two nodes have one location, or both have none. Makes no objects. */
  same(first: NodeIndex, second: NodeIndex): boolean {
    const { values } = this;
    const a = (this.#rows[first] - 1) * WIDTH;
    const b = (this.#rows[second] - 1) * WIDTH;
    if (a < 0 || b < 0) return a === b;
    return values[a + 1] === values[b + 1] && values[a + 2] === values[b + 2] && values[a + 3] === values[b + 3];
  }

  /** A location has only the id of its script. Any function of that script leads to the name. */
  #nameScripts(): Map<number, string> {
    const { graph, values } = this;
    const scripts = new Map<number, string>();
    for (let at = 0, named = -1; at < values.length; at += WIDTH) {
      const id = values[at + 1];
      if (id === named || graph.type(values[at]) !== 'closure') continue;
      const script = scripts.has(id) ? undefined : scriptOf(graph, values[at]);
      if (script !== undefined) scripts.set(id, graph.name(script).replace(/^system \/ Script(?: \/ |$)/, ''));
      if (scripts.has(id)) named = id;
    }
    return scripts;
  }
}

function scriptOf(graph: HeapGraph, closure: NodeIndex): NodeIndex | undefined {
  const shared = graph.child(closure, 'shared');
  if (shared === undefined) return undefined;
  const script = graph.child(shared, 'script') ?? graph.child(shared, 'script_or_debug_info');
  if (script === undefined || !graph.name(script).startsWith('system / DebugInfo')) return script;
  // Under a debugger or coverage, Node 20 puts a DebugInfo in between, whose edges may have no names.
  for (let edge = graph.firstEdge(script); edge < graph.endEdge(script); edge++) {
    if (graph.child(graph.edgeTarget(edge), 'source') !== undefined) return graph.edgeTarget(edge);
  }
  return undefined;
}
