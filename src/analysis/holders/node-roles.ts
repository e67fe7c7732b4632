import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import { BlinkNodes, Native } from '../page/blink-nodes.js';
import { SourceNames } from './source-names.js';

/** What a node is from the point of view of someone who reads the program's source and does not know V8. */
export const Role = {
  /** A table, a map, compiled code or anything else that only the engine sees. */
  engine: 1,
  object: 2,
  function: 3,
  /** A string, symbol, bigint or boxed number. */
  primitive: 4,
  /** The variables that closures share: a V8 context. */
  scope: 5,
  /** Leakhound's own state. */
  own: 6,
  /** A native context: the built-ins and the global object of one realm. */
  realm: 7,
} as const;
export type Role = (typeof Role)[keyof typeof Role];

/** The only object of leakhound's that paths may pass through. It holds the scenario and its context. */
export const SCENARIO_ROOTS = 'LeakhoundRoots';

const cache = new WeakMap<HeapGraph, Uint8Array>();

export function rolesOf(graph: HeapGraph): Uint8Array {
  let roles = cache.get(graph);
  if (!roles) {
    roles = classify(graph);
    cache.set(graph, roles);
  }
  return roles;
}

export function isValue(role: number): boolean {
  return role === Role.object || role === Role.function || role === Role.primitive;
}

/** Returns the name that a user would give the node's type, and never the contents of a string or a pattern. */
export function classOf(graph: HeapGraph, node: NodeIndex): string {
  const type = graph.type(node);
  switch (type) {
    case 'closure':
      return 'Function';
    case 'regexp':
      return 'RegExp';
    case 'string':
    case 'concatenated string':
    case 'sliced string':
      return 'string';
    case 'number':
    case 'symbol':
    case 'bigint':
      return type;
    default: {
      const name = graph.name(node);
      if (name === 'system / JSProxy') return 'Proxy';
      if (name === 'Memory' && graph.location(node) === undefined) return 'WebAssembly.Memory';
      // esbuild, and so tsx, renames a class that refers to itself.
      if (/^_[A-Z][a-z]/.test(name)) return name.slice(1);
      // Chromium names a plain object after its properties, and an element after its attributes.
      if (name.startsWith('{') || hasRunTimeName(graph, node, name)) return 'Object';
      return name.replace(/^((?:Detached )?<[\w-]+) .*/s, '$1>').replace(/(?: \(global\*?\))? \/ .*/s, '') || 'Object';
    }
  }
}

const runTimeNames = new WeakMap<HeapGraph, Map<string, boolean>>();

/**
 * V8 names a plain object after its `Symbol.toStringTag` and, in Node 26, an instance after its constructor's `name`.
 * Either may be any string. The answer for one object is reused for all objects of that name.
 */
function hasRunTimeName(graph: HeapGraph, node: NodeIndex, name: string): boolean {
  if (name === 'Object' || name === 'Array' || graph.type(node) !== 'object') return false;
  if (!runTimeNames.has(graph)) runTimeNames.set(graph, new Map());
  let answer = runTimeNames.get(graph)?.get(name);
  if (answer === undefined) {
    const isSuspect = isProgramsClass(graph, node) || isNamedByTag(graph, node, name);
    answer = isSuspect && SourceNames.of(graph).showsCode && !SourceNames.of(graph).has(name);
    runTimeNames.get(graph)?.set(name, answer);
  }
  return answer;
}

function isProgramsClass(graph: HeapGraph, node: NodeIndex): boolean {
  // A generator has the location of its function, but its name comes from V8.
  return graph.location(node)?.file.startsWith('node:') === false && !graph.name(node).endsWith('Generator');
}

function isNamedByTag(graph: HeapGraph, node: NodeIndex, name: string): boolean {
  // The prototypes of built-in classes have tags too, but they also have V8's own `constructor` or `next`.
  const isBuiltIn = (graph.child(node, 'constructor') ?? graph.child(node, 'next')) !== undefined;
  return !isBuiltIn && textOf(graph, graph.child(node, '<symbol Symbol.toStringTag>')) === name;
}

function classify(graph: HeapGraph): Uint8Array {
  const roles = new Uint8Array(graph.nodeCount);
  const objectRoles = new Uint8Array(graph.stringCount);
  const hiddenRoles = new Uint8Array(graph.stringCount);
  const natives = BlinkNodes.of(graph)?.kinds;
  for (let node = 0 as NodeIndex; node < graph.nodeCount; node++) {
    switch (graph.type(node)) {
      case 'object': {
        const name = graph.nameIndex(node);
        objectRoles[name] ||= objectRole(graph.string(name));
        roles[node] = objectRoles[name];
        break;
      }
      case 'closure':
        roles[node] = Role.function;
        break;
      case 'regexp':
        roles[node] = Role.object;
        break;
      case 'native':
        if (natives?.[node] === Native.system) roles[node] = hiddenRole(graph.name(node));
        else if (natives) roles[node] = natives[node] === Native.internal ? Role.engine : Role.object;
        else roles[node] = /^(Detached |<|HTML|SVG)/.test(graph.name(node)) ? Role.object : Role.engine;
        break;
      case 'string':
      case 'concatenated string':
      case 'sliced string':
      case 'number':
      case 'symbol':
      case 'bigint':
        roles[node] = Role.primitive;
        break;
      case 'hidden': {
        const name = graph.nameIndex(node);
        hiddenRoles[name] ||= hiddenRole(graph.string(name));
        roles[node] = hiddenRoles[name];
        break;
      }
      default:
        roles[node] = Role.engine;
    }
  }
  return roles;
}

function hiddenRole(name: string): Role {
  if (name === 'system / JSProxy') return Role.object;
  return name.startsWith('system / NativeContext') ? Role.realm : Role.engine;
}

function objectRole(name: string): Role {
  if (name.startsWith('system / Context')) return Role.scope;
  if (name.startsWith('system /') && name !== 'system / JSProxy') return Role.engine;
  return name.startsWith('Leakhound') && name !== SCENARIO_ROOTS ? Role.own : Role.object;
}

/** This is longer than any class hierarchy. It is needed because a damaged snapshot can have a prototype cycle. */
const MAX_PROTOTYPES = 20;

export function prototypesOf(graph: HeapGraph, node: NodeIndex): NodeIndex[] {
  const chain: NodeIndex[] = [];
  for (let at = graph.child(node, '__proto__'); at !== undefined && chain.length < MAX_PROTOTYPES; ) {
    chain.push(at);
    at = graph.child(at, '__proto__');
  }
  return chain;
}

export function isError(graph: HeapGraph, node: NodeIndex): boolean {
  return prototypesOf(graph, node).some((prototype) => textOf(graph, graph.child(prototype, 'name')) === 'Error');
}

/** Returns the text of a string node. V8 keeps a concatenated string as a tree of its parts. */
export function textOf(graph: HeapGraph, node: NodeIndex | undefined): string | undefined {
  let text = '';
  for (const parts = [node]; parts.length > 0; ) {
    const part = parts.pop();
    if (part === undefined) return undefined;
    if (graph.type(part) === 'string') text += graph.name(part);
    else if (graph.type(part) === 'concatenated string')
      parts.push(graph.child(part, 'second'), graph.child(part, 'first'));
    else return undefined;
  }
  return text;
}
