import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Frame } from '../../portable/frame.js';
import { textOf } from '../holders/node-roles.js';
import { childrenOf } from './blink-nodes.js';

/** What a scan's script in the page noted as a callback or an object was handed to the browser. */
export interface Registration {
  /** The function that was called: `addEventListener`, `setInterval`, `observe`… */
  call: string;
  /** An event's name, or a timer's delay in milliseconds. */
  detail: string;
  /** What was listened to or observed: `window`, `<body>`. */
  target: string;
  stack: Frame[];
}

/** The calls in the text of an error's stack. Those of code that is in no file are left out. */
export function framesOf(lines: readonly string[]): Frame[] {
  return lines.flatMap((text) => {
    const [, name = '', file, line, column] = /^\s*at (?:async )?(?:(.*?) \()?(\S+):(\d+):(\d+)\)?$/.exec(text) ?? [];
    // V8 writes `new Cart`, `Cart.open` and `Object.open [as start]` where a snapshot has the function's own name.
    const own = name
      .replace(/^new | \[as .*/g, '')
      .replace(/^.*\./, '')
      .replace('<anonymous>', '');
    return file ? { name: own, file, line: Number(line), column: Number(column) } : [];
  });
}

/** They lie in a WeakMap, so each hangs from its key. The newest comes first. A snapshot from DevTools has none. */
export function registrationsOf(graph: HeapGraph, key: NodeIndex): Registration[] {
  const found = new Set(childrenOf(graph, key).filter((node) => graph.name(node) === 'LeakhoundRegistration'));
  for (const node of found) {
    const earlier = graph.child(node, 'earlier');
    if (earlier !== undefined && graph.nameIndex(earlier) === graph.nameIndex(node)) found.add(earlier);
  }
  return Array.from(found, (node) => {
    const [call, detail, target] = ['call', 'detail', 'target'].map((name) => textOf(graph, graph.child(node, name)));
    const stack = graph.child(node, 'stack');
    const lines: string[] = [];
    for (let at = 0; stack !== undefined && graph.child(stack, at) !== undefined; at++)
      lines.push(textOf(graph, graph.child(stack, at)) ?? '');
    return { call: call ?? '', detail: detail ?? '', target: target ?? '', stack: framesOf(lines) };
  });
}
