import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { SourceLocation } from '../../portable/frame.js';
import type { ClassSummary } from '../../result/heap-report.js';
import { NODE_TYPES, type NodeType } from '../../snapshot/header.js';
import type { Sources } from '../../sources/sources.js';
import { classOf, isValue, Role, rolesOf } from '../holders/node-roles.js';
import { retainedByGroup } from './group-sizes.js';

export interface HeapClass {
  name: string;
  /** Identifies the class in any snapshot of the same code. */
  key: string;
  /** The location as V8 reports it, before source maps are applied. */
  location?: SourceLocation;
  internal: boolean;
  count: number;
  selfBytes: number;
}

/** DevTools' names, so that the two can be read side by side. The other types are written in brackets. */
const TYPE_NAMES: Partial<Record<NodeType, string>> = {
  hidden: '(system)',
  code: '(compiled code)',
  closure: 'Function',
  regexp: 'RegExp',
};
/** Matches names like `t`, `Cart2`, `Cart$1` and `cart_Cart`. Checking every class would parse every mapped script. */
const MAY_BE_RENAMED = /^.{1,3}$|\d$|_/;
const OBJECT = NODE_TYPES.indexOf('object');
const NATIVE = NODE_TYPES.indexOf('native');

export class ClassTable {
  /** Entry 0 means "no class". It is used for nodes of size 0, such as V8's root groups. */
  readonly classes: HeapClass[] = [{ name: '', key: '', internal: true, count: 0, selfBytes: 0 }];
  /** For each node, its position in `classes`. */
  readonly ofNode: Int32Array;
  readonly #byKey = new Map<string, number>();

  /** With `sources`, a class that a bundler renamed has the name that it was written with. */
  constructor(
    readonly graph: HeapGraph,
    readonly sources?: Sources,
  ) {
    const { types, names, selfSizes } = graph.snapshot.nodes;
    const places = graph.snapshot.places.ofNode;
    const ofNode = new Int32Array(graph.nodeCount);
    // The last node seen of each type or name. Nearly always the next one is of the same class.
    const lastOfType = new Int32Array(NODE_TYPES.length);
    const lastOfName = new Int32Array(graph.stringCount);
    for (let node = 1; node < graph.nodeCount; node++) {
      if (selfSizes[node] === 0) continue;
      const type = types[node];
      let last: NodeIndex;
      if (type === OBJECT || type === NATIVE) {
        last = lastOfName[names[node]];
        lastOfName[names[node]] = node;
        if (types[last] !== type || places[last] !== places[node]) last = 0;
      } else {
        last = lastOfType[type];
        lastOfType[type] = node;
      }
      ofNode[node] = last === 0 ? this.#classify(node) : ofNode[last];
    }
    this.ofNode = ofNode;
    const { counts, bytes } = tally(ofNode, selfSizes, this.classes.length);
    for (let id = 1; id < this.classes.length; id++)
      Object.assign(this.classes[id], { count: counts[id], selfBytes: bytes[id] });
  }

  of(node: NodeIndex): HeapClass {
    return this.classes[this.ofNode[node]];
  }

  /** Returns the class name, even for a node that has no size and therefore no class. */
  nameOf(node: NodeIndex): string {
    return this.of(node).name || this.#name(node);
  }

  nodesOf(id: number): Int32Array {
    const nodes = new Int32Array(this.classes[id].count);
    for (let at = 0, node = -1; at < nodes.length; at++) nodes[at] = node = this.ofNode.indexOf(id, node + 1);
    return nodes;
  }

  /** Returns a summary for each entry of `classes`, in order. It needs the dominator tree. */
  summarize(sources: Sources): ClassSummary[] {
    const retained = retainedByGroup(this.graph, this.ofNode, this.classes.length);
    return this.classes.map(({ name, location, count, selfBytes, internal }, id) => ({
      name,
      ...(location?.file && { location: sources.locate(location) }),
      count,
      selfBytes,
      retainedBytes: retained[id],
      ...(internal && { internal }),
    }));
  }

  #name(node: NodeIndex): string {
    const { graph } = this;
    const type = graph.type(node);
    if (type !== 'object' && type !== 'native') return TYPE_NAMES[type] ?? `(${type})`;
    // `system / Context / scope @457` and `Node / Environment`: what follows the second part tells instances apart.
    return /^(?:system|Node) \/ .*?(?= \/ | @\d|$)/s.exec(graph.name(node))?.[0] ?? classOf(graph, node);
  }

  #classify(node: NodeIndex): number {
    const { graph } = this;
    const name = this.#name(node);
    const location = graph.type(node) === 'object' ? graph.location(node) : undefined;
    const key = location ? `${name} ${location.file}:${location.line}:${location.column}` : name;
    let id = this.#byKey.get(key);
    if (id === undefined) {
      const role = rolesOf(graph)[node];
      const internal = !isValue(role) || (role === Role.object && name.startsWith('system / '));
      const written = this.sources && MAY_BE_RENAMED.test(name) ? this.sources.nameOf(name, location) : name;
      id = this.classes.push({ name: written, key, location, internal, count: 0, selfBytes: 0 }) - 1;
      this.#byKey.set(key, id);
    }
    return id;
  }
}

function tally(ofNode: Int32Array, selfSizes: Uint32Array | Float64Array, classCount: number) {
  const counts = new Int32Array(classCount);
  const bytes = new Float64Array(classCount);
  for (let node = 0; node < ofNode.length; node++) {
    counts[ofNode[node]]++;
    bytes[ofNode[node]] += selfSizes[node];
  }
  return { counts, bytes };
}
