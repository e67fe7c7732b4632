import { nameBlockVariables } from '../../analysis/holders/block-variables.js';
import { type GivenRoot, type GivenRoots, giveRoots } from '../../analysis/holders/given-roots.js';
import { ModuleVariables } from '../../analysis/holders/module-variables.js';
import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { SourceLocation } from '../../portable/frame.js';
import type { Sources } from '../../sources/sources.js';
import { escapeName } from '../../tracker/class-source.js';
import { isMockFile, isRunnerFile } from '../runner-code.js';
import { retainersOf, UserScopes } from './user-scopes.js';

/** A module's variables are nested at most this deep: in a block, in a wrapper function, in a script. */
const MODULE_DEPTH = 2;

/** Prepares a snapshot of a test process for analysis: names its block variables and sets its roots. */
export function prepareGraph(graph: HeapGraph, sources: Sources): UserScopes {
  const user = new UserScopes(graph, sources);
  for (const scope of user.scopes.keys())
    nameBlockVariables(graph, scope, () => sources.text(user.inside(scope)?.file ?? ''));
  giveRoots(graph, findTestRoots(user));
  return user;
}

/**
 * A runner holds every test, hook and module until the file ends. That is not the test's fault, so retaining paths
 * start where the runner's part ends: at the variables of those functions and modules, and at the modules' exports.
 */
function findTestRoots(user: UserScopes): GivenRoots {
  const { graph, sources } = user;
  const roots = new Map<NodeIndex, GivenRoot>();
  const addScope = (scope: NodeIndex) => roots.set(scope, { locate: (name) => declarationOf(user, scope, name) });
  for (const closure of user.closures) if (isRunByRunner(graph, closure)) user.scopesOf(closure).forEach(addScope);

  const variables = new ModuleVariables(graph, sources);
  for (const scope of user.scopes.keys()) {
    if (roots.has(scope) || user.outerScopes(scope).length > MODULE_DEPTH) continue;
    if ([...user.variablesOf(scope)].some(([, edge]) => variables.captured(scope, edge)?.location?.line))
      addScope(scope);
  }

  for (let node = 0 as NodeIndex; node < graph.nodeCount; node++) {
    const exports = graph.type(node) === 'object' ? exportsOf(graph, node) : undefined;
    if (exports === undefined || graph.type(exports) !== 'object') continue;
    // A snapshot lacks the text of a string that V8 keeps in pieces, so take the first flat string.
    const name = ['filename', 'file', 'id']
      .map((key) => graph.child(node, key))
      .find((at) => at && graph.type(at) === 'string');
    const locate = () => (name ? sources.locate({ file: graph.name(name), line: 0, column: 0 }) : undefined);
    roots.set(exports, { name: 'exports', locate });
  }
  return roots;
}

/** Finds the exports in Jest's or Vitest's module record. Vitest keeps CommonJS exports as the default export. */
function exportsOf(graph: HeapGraph, node: NodeIndex): NodeIndex | undefined {
  const kind = graph.name(node);
  const exports = kind === 'Object' || kind === 'EvaluatedModuleNode' ? graph.child(node, 'exports') : undefined;
  if (exports === undefined) return undefined;
  if (kind !== 'Object') return graph.child(exports, 'default');
  return graph.child(node, 'filename') === undefined ? undefined : exports;
}

function isRunByRunner(graph: HeapGraph, fn: NodeIndex): boolean {
  for (const [from, edge] of retainersOf(graph, fn)) {
    const name = graph.edgeName(edge);
    if (name === 'target' && graph.name(from) === 'system / JSProxy' && isRunByRunner(graph, from)) return true;
    if (graph.name(from) === 'LeakhoundCall') return true;
    // Jest's tests and hooks are plain objects. Mocha's and Node's are of their own classes.
    if (name === 'fn' && graph.child(from, 'asyncError') !== undefined) return true;
    const file = name === 'fn' ? graph.location(from)?.file : undefined;
    const owner = graph.edgeType(edge) === 'context' ? fileOfScope(graph, from) : file;
    if (owner !== undefined && isRunnerFile(owner) && !isMockFile(owner)) return true;
  }
  return false;
}

function fileOfScope(graph: HeapGraph, scope: NodeIndex): string | undefined {
  for (const [from, edge] of retainersOf(graph, scope)) {
    if (graph.edgeType(edge) !== 'internal') continue;
    if (graph.edgeName(edge) === 'context' && graph.type(from) === 'closure') return graph.location(from)?.file;
  }
  return undefined;
}

/** Finds the last declaration of `name` before a function of the scope, or else the first one after it. */
function declarationOf(user: UserScopes, scope: NodeIndex, name = ''): SourceLocation | undefined {
  const inside = user.inside(scope);
  if (!inside) return undefined;
  const pattern = new RegExp(`\\b(?:const|let|var)\\s+(?:[^=;]*?[\\s,{[])?${escapeName(name)}(?![\\w$])`);
  const found = (user.sources.text(inside.file) ?? '').split('\n').flatMap((text, at) => {
    const match = pattern.exec(text);
    return match ? { file: inside.file, line: at + 1, column: match.index + match[0].length - name.length + 1 } : [];
  });
  return found.findLast(({ line }) => line <= inside.line) ?? found[0] ?? { file: inside.file, line: 0, column: 0 };
}
