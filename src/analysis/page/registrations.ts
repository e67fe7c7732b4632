import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Frame } from '../../portable/frame.js';
import { textOf } from '../holders/node-roles.js';

/** What the scan's in-page script recorded when a callback or an object was handed to the browser. */
export interface Registration {
  /** The function that was called: `addEventListener`, `setInterval`, `observe`… */
  call: string;
  /** An event's name, or a timer's delay in milliseconds. */
  detail: string;
  /** What was listened to or observed: `window`, `<body>`. */
  target: string;
  stack: Frame[];
}

/** Parses the lines of an error's stack. Frames of code that is in no file are left out. */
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

/** Returns an object's registrations, newest first. They are WeakMap values; a snapshot from DevTools has none. */
export function registrationsOf(graph: HeapGraph, key: NodeIndex): Registration[] {
  const found = new Set(graph.children(key).filter((node) => graph.name(node) === 'LeakhoundRegistration'));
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
