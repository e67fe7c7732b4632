import { Heap } from '../support/heap.js';

/** Has every kind of edge, awkward names, and numbers on both sides of 32 bits. */
export function sampleHeap() {
  const heap = new Heap();
  const at = { file: '/app/größe.js', line: 3, column: 14 };
  const cart = heap.global.property('カート', heap.object('Café', { at, id: 4_294_967_295, size: 1_000_000_000 }));
  for (const name of ['', '"', '\\', '\\"', '\\u0041', '],[', '\u001b[31m\0\b\f\r\n\t', '😀', '\ud800', 'a/b']) {
    cart.property(name, heap.string(name));
  }
  cart.element(4_294_967_294, heap.node('native', 'system / JSArrayBufferData', { size: 5_000_000_000 }));
  cart.weak('target', heap.closure('onPrice', { cart }, { at }));
  cart.hidden(heap.weakMap([[cart, heap.array([heap.map([[cart, cart]])])]]));
  return heap;
}

export function contentsOf(graph) {
  return Array.from({ length: graph.nodeCount }, (_, node) => {
    const edges = [];
    for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
      edges.push([graph.edgeType(edge), graph.edgeName(edge), graph.edgeTarget(edge)]);
    }
    return [graph.type(node), graph.name(node), graph.id(node), graph.selfSize(node), edges];
  });
}

/** The same, worked out from what `JSON.parse` gives. */
export function contentsOfJson({ snapshot: { meta }, nodes, edges, strings }) {
  const rows = (numbers, fields) =>
    Array.from({ length: numbers.length / fields.length }, (_, row) =>
      Object.fromEntries(fields.map((field, at) => [field, numbers[row * fields.length + at]])),
    );
  const allEdges = rows(edges, meta.edge_fields).map(({ type, name_or_index: name, to_node }) => {
    const typeName = meta.edge_types[0][type];
    return [typeName, /element|hidden/.test(typeName) ? name : strings[name], to_node / meta.node_fields.length];
  });
  let next = 0;
  return rows(nodes, meta.node_fields).map(({ type, name, id, self_size, edge_count }) => {
    next += edge_count;
    return [meta.node_types[0][type], strings[name], id, self_size, allEdges.slice(next - edge_count, next)];
  });
}

export async function* inChunks(bytes, random, longest) {
  for (let at = 0, length = 0; at < bytes.length; at += length) {
    length = 1 + random(longest);
    yield bytes.subarray(at, at + length);
  }
}
