// The sampling profiler holds each sampled object by a weak handle, and a snapshot lists those handles, so it shows a
// random sample of what was allocated since sampling began and is still alive.
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';

/** Node has a weak handle to each of these, which would make an app's modules look like growth. */
const REALM_OR_MODULE = /^system \/ (NativeContext|SourceTextModule|SyntheticModule)\b/;
const TYPED_ARRAY = /\dArray$/;

/** The nodes that have a weak handle, less those whose handle belongs to Node. */
export function sampledNodes(graph: HeapGraph): NodeIndex[] {
  const named = (name: string) => (node: NodeIndex) =>
    graph.children(node).filter((child) => graph.name(child) === name);
  const handles = named('(GC roots)')(0).flatMap(named('(Global handles)'));
  const weak = handles.flatMap((group) => graph.children(group, 'weak'));
  const wrappers = new Set(
    weak.filter(
      (node) =>
        graph.type(node) === 'object' &&
        graph.children(node, 'internal').some((child) => graph.name(child).startsWith('Node / ')),
    ),
  );
  // A binding shares these typed arrays with its native side.
  const shared = new Set(
    [...wrappers]
      .flatMap((node) => graph.children(node, 'property'))
      .filter((node) => TYPED_ARRAY.test(graph.name(node))),
  );
  return weak.filter((node) => !wrappers.has(node) && !shared.has(node) && !REALM_OR_MODULE.test(graph.name(node)));
}
