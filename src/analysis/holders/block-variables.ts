import type { EdgeIndex, HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { EDGE_TYPES } from '../../snapshot/header.js';
import { classOf } from './node-roles.js';

const VITE_IMPORT = /^__vi(te_ssr)?_import_\d/;
const CONTEXT_EDGE = EDGE_TYPES.indexOf('context');

/** Patterns for a declaration's initialiser, each with the class that such a value has in a snapshot. */
const INITIALISERS: [RegExp, (match: RegExpExecArray) => string][] = [
  [/^new\s+(?:[\w$]+\.)*([\w$]+)/, (match) => match[1]],
  [/^\[/, () => 'Array'],
  [/^\{/, () => 'Object'],
  [/^['"`]/, () => 'string'],
  [/^(async\b|function\b|class\b|\([^)]*\)\s*=>)/, () => 'Function'],
  [/^-?\d[\d_]*\s*([;,]|$)/, () => 'small integer'],
];

/**
 * Gives the edges of a block's scope the names of its variables, which V8 writes only for a function's scope. Vitest
 * runs each module inside a block. `source` is the text that declares the variables.
 *
 * The scope's values are numbered in the order of the names in its ScopeInfo, except that small integers are not
 * counted. Where that leaves a doubt, the declarations decide.
 */
export function nameBlockVariables(graph: HeapGraph, scope: NodeIndex, source: () => string | undefined): void {
  const info = graph.child(scope, 'scope_info');
  const slots = hiddenEdges(graph, scope);
  if (info === undefined || slots.length === 0) return;
  const names = hiddenEdges(graph, info)
    .map((edge) => graph.edgeTarget(edge))
    .filter((node) => graph.type(node) === 'string');
  const slack = names.length - 1 - graph.edgeNumber(slots[slots.length - 1]);
  if (slack < 0) return;
  const skipped = slack === 0 ? slots.map(() => 0) : align(graph, slots, names, slack, source() ?? '');
  const { edges } = graph.snapshot;
  for (const [at, edge] of slots.entries()) {
    edges.names[edge] = graph.nameIndex(names[graph.edgeNumber(edge) + skipped[at]]);
    edges.types[edge] = CONTEXT_EDGE;
  }
}

function hiddenEdges(graph: HeapGraph, node: NodeIndex): EdgeIndex[] {
  const edges: EdgeIndex[] = [];
  for (let edge = graph.firstEdge(node); edge < graph.endEdge(node); edge++) {
    if (graph.edgeType(edge) === 'hidden') edges.push(edge);
  }
  return edges;
}

function declaredClass(name: string, source: string): string | undefined {
  if (VITE_IMPORT.test(name)) return 'Module';
  const declaration = `\\b(?:const|let)\\s+${name.replace(/\W/g, '\\$&')}\\s*(?::[^=;\\n]+)?=\\s*(.*)`;
  const value = new RegExp(declaration).exec(source)?.[1] ?? '';
  for (const [pattern, className] of INITIALISERS) {
    const match = pattern.exec(value);
    if (match) return className(match);
  }
  return undefined;
}

/** Returns, per slot, how many earlier names hold small integers. It picks the rising sequence that fits best. */
function align(graph: HeapGraph, slots: EdgeIndex[], names: NodeIndex[], slack: number, source: string): number[] {
  const declared = names.map((name) => declaredClass(graph.name(name), source));
  const fit = (edge: EdgeIndex, skips: number): number => {
    const [value, at] = [graph.edgeTarget(edge), graph.edgeNumber(edge) + skips];
    if (graph.type(value) === 'closure' && graph.name(value) === graph.name(names[at])) return 2;
    return declared[at] === undefined ? 0 : declared[at] === classOf(graph, value) ? 1 : -1;
  };
  let best = Array.from({ length: slack + 1 }, () => ({ score: 0, skips: [] as number[] }));
  for (const edge of slots) {
    let before = best[0];
    best = best.map((candidate, skips) => {
      if (candidate.score > before.score) before = candidate;
      return { score: before.score + fit(edge, skips), skips: [...before.skips, skips] };
    });
  }
  return best.reduce((a, b) => (b.score > a.score ? b : a)).skips;
}
