import type { SourceLocation } from '../portable/frame.js';
import type { Snapshot } from '../snapshot/parse-snapshot.js';
import type { NodeIndex } from './indexes.js';

/** The part of the graph that leads from a function to its script. */
interface Walkable {
  readonly snapshot: Snapshot;
  type(node: NodeIndex): string;
  name(node: NodeIndex): string;
  child(node: NodeIndex, name: string): NodeIndex | undefined;
  children(node: NodeIndex): NodeIndex[];
}

/** Where functions are defined and, for an object, its constructor. */
export class Locations {
  /** Script names by id. A location has only its script's id, and any function of that script leads to the name. */
  readonly #scripts = new Map<number, string>();

  constructor(private readonly graph: Walkable) {
    const { ofNode, values } = graph.snapshot.places;
    const settled = new Uint8Array(values.length);
    for (let node = 0; node < ofNode.length; node++) {
      const place = ofNode[node];
      if (place !== 0 && settled[place] === 0) settled[place] = Number(this.#learn(values[place], node));
    }
  }

  #learn(scriptId: number, node: NodeIndex): boolean {
    if (this.#scripts.has(scriptId)) return true;
    const script = this.graph.type(node) === 'closure' ? scriptOf(this.graph, node) : undefined;
    if (script === undefined) return false;
    this.#scripts.set(scriptId, this.graph.name(script).replace(/^system \/ Script(?: \/ |$)/, ''));
    return true;
  }

  get(node: NodeIndex): SourceLocation | undefined {
    const { ofNode, values } = this.graph.snapshot.places;
    const place = ofNode[node];
    const file = place === 0 ? undefined : this.#scripts.get(values[place]);
    return file === undefined ? undefined : { file, line: values[place + 1] + 1, column: values[place + 2] + 1 };
  }
}

function scriptOf(graph: Walkable, closure: NodeIndex): NodeIndex | undefined {
  const shared = graph.child(closure, 'shared');
  if (shared === undefined) return undefined;
  const script = graph.child(shared, 'script') ?? graph.child(shared, 'script_or_debug_info');
  if (script === undefined || !graph.name(script).startsWith('system / DebugInfo')) return script;
  // Under a debugger or coverage, Node 20 puts a DebugInfo in between, whose edges may have no names.
  return graph.children(script).find((child) => graph.child(child, 'source') !== undefined);
}
