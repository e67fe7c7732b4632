import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Sources } from '../../sources/sources.js';
import { textOf } from './node-roles.js';

/** How far to search upwards. An addon's class is a property of its exports, or of an object inside them. */
const MAX_DEPTH = 3;
const MAX_RETAINERS = 100;

/** The package, or else the file, of the native addon that defines an object's class. */
export function addonOf(graph: HeapGraph, sources: Sources, node: NodeIndex): string | undefined {
  const prototype = graph.type(node) === 'object' ? graph.child(node, '__proto__') : undefined;
  const maker = prototype === undefined ? undefined : graph.child(prototype, 'constructor');
  if (maker === undefined || !isNative(graph, maker)) return undefined;
  let level = [maker];
  for (let depth = 0; depth < MAX_DEPTH; depth++) {
    level = level.flatMap((each) => ownersOf(graph, each));
    for (const owner of level) {
      const file = graph.name(owner) === 'Module' ? textOf(graph, graph.child(owner, 'filename')) : undefined;
      if (!file?.endsWith('.node')) continue;
      // An addon often has one package per platform, so the platform suffix is dropped.
      const name = sources.packageOf(file)?.name.replace(/-(linux|darwin|win32|freebsd|android)\b.*/, '');
      return name ?? sources.locate({ file, line: 0, column: 0 }).file;
    }
  }
  return undefined;
}

/** A function defined in C++ has a template instead of code. V8's built-ins have neither. */
function isNative(graph: HeapGraph, closure: NodeIndex): boolean {
  const shared = graph.child(closure, 'shared');
  if (shared === undefined) return false;
  return graph.children(shared).some((child) => graph.name(child).includes('FunctionTemplateInfo'));
}

function ownersOf(graph: HeapGraph, node: NodeIndex): NodeIndex[] {
  const owners: NodeIndex[] = [];
  const end = Math.min(graph.endRetainer(node), graph.firstRetainer(node) + MAX_RETAINERS);
  for (let at = graph.firstRetainer(node); at < end; at++) {
    const edge = graph.retainerEdge(at);
    const isOwn = graph.edgeType(edge) === 'property' && !/^(constructor|__proto__)$/.test(`${graph.edgeName(edge)}`);
    if (isOwn) owners.push(graph.retainerNode(at));
  }
  return owners;
}
