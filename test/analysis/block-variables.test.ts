import path from 'node:path';
import { expect, test } from 'vitest';
import { nameBlockVariables } from '../../src/analysis/holders/block-variables.js';
import { loadGraph } from '../../src/graph/load-graph.js';
import { runNode, tempProject } from '../support/cli.js';

test("a block's variables get their names, though V8 does not count those that hold small integers", async () => {
  const source = `
    function make() {
      {
        let hits = 0;
        const carts = new Map();
        const size = process.argv.length;
        let unset;
        const lines = [];
        let last = 1;
        return function witness() { return [hits++, carts, size, unset, lines, last++]; };
      }
    }
    globalThis.kept = make();
    require('node:v8').writeHeapSnapshot('a.heapsnapshot');`;
  const cwd = tempProject({ 'main.cjs': source });
  await runNode(['main.cjs'], { cwd });
  const graph = await loadGraph(path.join(cwd, 'a.heapsnapshot'));
  const nodes = Array.from({ length: graph.nodeCount }, (_, node) => node);
  const scope = graph.child(
    nodes.find((node) => graph.type(node) === 'closure' && graph.name(node) === 'witness'),
    'context',
  );
  nameBlockVariables(graph, scope, () => source);
  expect(['carts', 'lines'].map((name) => graph.name(graph.child(scope, name)))).toEqual(['Map', 'Array']);
});
