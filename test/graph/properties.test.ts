import { expect, test } from 'vitest';
import { shortestCycle, shortestPath, stronglyConnectedComponents } from '../../src/graph/cycles.js';
import { distances, randomHeap } from './random-heap.js';

const cases = await Promise.all(
  Array.from({ length: 400 }, async (_, seed) => {
    const made = randomHeap(seed);
    return { ...made, seed, graph: await made.heap.load(), all: made.heap.nodes.map((node) => node.index) };
  }),
);

test('dominators and retained sizes are what removing each node would free', () => {
  for (const { heap, next, graph, all, seed } of cases) {
    const reachable = [...distances(next, 0).keys()];
    const freed = all.map((removed) => {
      const left = distances(next, 0, (node) => node !== removed);
      return removed === 0 ? all : [removed, ...reachable.filter((node) => node !== removed && !left.has(node))];
    });
    const dominators = all.map((node) => {
      const above = all.filter((other) => other !== node && freed[other].includes(node));
      return above.sort((a, b) => freed[a].length - freed[b].length)[0] ?? 0;
    });
    const sizes = freed.map((nodes) => nodes.reduce((sum, node) => sum + heap.nodes[node].size, 0));
    expect(
      all.map((node) => [graph.dominator(node), graph.retainedSize(node)]),
      `seed ${seed}`,
    ).toEqual(all.map((node) => [dominators[node], sizes[node]]));
  }
});

test('retainers are the edges, reversed', () => {
  for (const { heap, graph, all, seed } of cases) {
    const edges = heap.nodes.flatMap((node) => node.edges.map(({ target }) => [node.index, target.index]));
    const found = [];
    for (const node of all) {
      for (let at = graph.firstRetainer(node); at < graph.endRetainer(node); at++) {
        found[graph.retainerEdge(at)] = [graph.retainerNode(at), node];
      }
    }
    expect(found, `seed ${seed}`).toEqual(edges);
    expect(edges.map((_, edge) => [graph.edgeSource(edge), graph.edgeTarget(edge)])).toEqual(edges);
  }
});

test('components are the sets of nodes that reach each other', () => {
  for (const { next, graph, all, random, seed } of cases) {
    const nodes = all.filter(() => random(6) > 0);
    const reach = all.map((node) => distances(next, node, (other) => nodes.includes(other)));
    const expected = nodes
      .map((node) => nodes.filter((other) => reach[node].has(other) && reach[other].has(node)))
      .filter(([first, second]) => second !== undefined || next[first].includes(first));
    const found = stronglyConnectedComponents(graph, nodes).map((members) => members.sort((a, b) => a - b).join());
    expect(found.sort(), `seed ${seed}`).toEqual([...new Set(expected.map(String))].sort());
  }
});

test('paths and cycles are joined up, retaining and as short as any', () => {
  for (const { next, graph, all, random, seed } of cases) {
    const [start, other, barred] = [0, 1, 2].map(() => random(all.length));
    const within = (node) => node !== barred;
    const reach = distances(next, start, within);
    for (const goal of [start, other]) {
      const path = goal === start ? shortestCycle(graph, start, within) : shortestPath(graph, start, goal, within);
      const lengths = [...reach].filter(([node]) => next[node].includes(goal)).map(([, distance]) => distance + 1);
      expect(path?.length ?? Infinity, `seed ${seed}`).toBe(Math.min(...lengths));
      if (!path) continue;
      expect([start, ...path.map((edge) => graph.edgeTarget(edge))]).toEqual([
        ...path.map((edge) => graph.edgeSource(edge)),
        goal,
      ]);
      expect(path.every((edge) => graph.retains(edge))).toBe(true);
    }
  }
});

test('every node is found by its id', () => {
  for (const { heap, graph, all } of cases) {
    expect(heap.nodes.map((node) => graph.nodeById(node.id))).toEqual(all);
    expect(graph.nodeById(2)).toBeUndefined();
  }
});
