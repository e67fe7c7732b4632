// The sampling profiler holds each sampled object by a weak handle, and a snapshot lists those handles, so it shows a
// random sample of what was allocated since sampling began and is still alive.
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';

/** Node has a weak handle to each of these, which would make an app's modules look like growth. */
const REALM_OR_MODULE = /^system \/ (NativeContext|SourceTextModule|SyntheticModule)\b/;
const TYPED_ARRAY = /\dArray$/;

/** Those with a weak handle, less the ones that are Node's. */
export function sampledNodes(graph: HeapGraph): NodeIndex[] {
  const childrenOf = (node: NodeIndex, type?: string): NodeIndex[] => {
    const found: NodeIndex[] = [];
    for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++)
      if (!type || graph.edgeType(edge) === type) found.push(graph.edgeTarget(edge));
    return found;
  };
  const named = (name: string) => (node: NodeIndex) => childrenOf(node).filter((child) => graph.name(child) === name);
  const handles = named('(GC roots)')(0).flatMap(named('(Global handles)'));
  const weak = handles.flatMap((group) => childrenOf(group, 'weak'));
  const wrappers = new Set(
    weak.filter(
      (node) =>
        graph.type(node) === 'object' &&
        childrenOf(node, 'internal').some((child) => graph.name(child).startsWith('Node / ')),
    ),
  );
  // A binding shares these with its native side.
  const shared = new Set(
    [...wrappers].flatMap((node) => childrenOf(node, 'property')).filter((node) => TYPED_ARRAY.test(graph.name(node))),
  );
  return weak.filter((node) => !wrappers.has(node) && !shared.has(node) && !REALM_OR_MODULE.test(graph.name(node)));
}
