import { Role, rolesOf } from '../../analysis/holders/node-roles.js';
import type { EdgeIndex, HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { SourceLocation } from '../../portable/frame.js';
import type { Sources } from '../../sources/sources.js';

/** The user's functions in a snapshot, and the scopes that they close over. */
export class UserScopes {
  readonly closures: NodeIndex[] = [];
  /** Maps each scope to the generated position of one function inside it. */
  readonly scopes = new Map<NodeIndex, SourceLocation>();

  constructor(
    readonly graph: HeapGraph,
    readonly sources: Sources,
  ) {
    const isUsers = new Map<string, boolean>();
    for (let node = 0 as NodeIndex; node < graph.nodeCount; node++) {
      const generated = graph.type(node) === 'closure' ? graph.location(node) : undefined;
      if (!generated) continue;
      if (!isUsers.has(generated.file)) isUsers.set(generated.file, sources.isUserFile(generated.file));
      if (!isUsers.get(generated.file)) continue;
      this.closures.push(node);
      for (const scope of this.scopesOf(node)) if (!this.scopes.has(scope)) this.scopes.set(scope, generated);
    }
  }

  /** Lists the scopes that a closure captures, innermost first. */
  scopesOf(closure: NodeIndex): NodeIndex[] {
    return this.#chain(this.graph.child(closure, 'context'));
  }

  outerScopes(scope: NodeIndex): NodeIndex[] {
    return this.#chain(this.graph.child(scope, 'previous'));
  }

  #chain(first: NodeIndex | undefined): NodeIndex[] {
    const roles = rolesOf(this.graph);
    const scopes: NodeIndex[] = [];
    for (let at = first; at !== undefined && roles[at] === Role.scope; at = this.graph.child(at, 'previous'))
      scopes.push(at);
    return scopes;
  }

  /** Returns the position, in the original source, of a function inside the scope. */
  inside(scope: NodeIndex): SourceLocation | undefined {
    const generated = this.scopes.get(scope);
    return generated && this.sources.locate(generated);
  }

  *variablesOf(scope: NodeIndex): Generator<[name: string, edge: EdgeIndex]> {
    const { graph } = this;
    for (let edge = graph.firstEdge(scope); edge < graph.endEdge(scope); edge++) {
      if (graph.edgeType(edge) === 'context') yield [String(graph.edgeName(edge)), edge];
    }
  }
}

export function* retainersOf(graph: HeapGraph, node: NodeIndex): Generator<[from: NodeIndex, edge: EdgeIndex]> {
  for (let at = graph.firstRetainer(node); at < graph.endRetainer(node); at++) {
    yield [graph.retainerNode(at), graph.retainerEdge(at)];
  }
}
