import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Frame } from '../../portable/frame.js';
import { formatDuration } from '../../portable/quantities.js';
import { classOf } from '../holders/node-roles.js';
import { type BlinkNodes, Native } from './blink-nodes.js';
import { Hold } from './page-references.js';
import { type Registration, registrationsOf } from './registrations.js';

/** Something that the browser holds for the page, described in terms of the web APIs. */
export interface PageStart {
  text: string;
  /** The description as it enters a fingerprint, without a timer's delay. */
  key: string;
  /** The stack of the call that handed the object to the browser. */
  stack?: Frame[];
  /** The delay, if the start is a timeout. */
  timeoutMs?: number;
}

export const IN_DOCUMENT = 'the document';

/** Between a listener's function and its target are the listener, its entry, and two lists with their stores. */
const LISTENER_DEPTH = 9;
const CALLS: Record<string, RegExp> = {
  [Hold.listener]: /^addEventListener$/,
  [Hold.timer]: /^set(?:Timeout|Interval)$/,
  [Hold.frame]: /^requestAnimationFrame$/,
};

/** `hold` is the text of the reference from `from` to `to`. */
export function pageStart(blink: BlinkNodes, from: NodeIndex, to: NodeIndex, hold: string): PageStart {
  const { graph } = blink;
  const plain = (text: string): PageStart => ({ text, key: text });
  if (hold === Hold.attached) return { text: classOf(graph, to), key: IN_DOCUMENT };
  const all = registrationsOf(graph, to).filter(({ call }) => CALLS[hold]?.test(call) ?? true);
  const [{ call, detail, target, stack }] = [...all, {} as Partial<Registration>];
  if (blink.kinds[to] === Native.object) {
    const name = hold === 'MediaQueryList' ? 'media query' : hold;
    const observed = [...new Set(all.flatMap((each) => (each.call === 'observe' && each.target) || []))]
      .sort()
      .join(', ');
    return { ...plain(observed ? `${name} of ${observed}` : name), stack };
  }
  if (hold === Hold.listener || call === 'addEventListener') {
    const on = targetOf(graph, from) ?? target;
    const here = all.some((each) => each.target === on) ? all.filter((each) => each.target === on) : all;
    const events = [...new Set(here.flatMap((each) => (each.detail ? `'${each.detail}'` : [])))].sort().join(', ');
    return { ...plain([events, 'listener', on && `on ${on}`].filter(Boolean).join(' ')), stack: here[0]?.stack };
  }
  if (call === 'setInterval' || call === 'setTimeout') {
    const timeoutMs = call === 'setTimeout' ? Number(detail) : undefined;
    return { text: `${call} (${formatDuration(Number(detail))})`, key: call, stack, timeoutMs };
  }
  if (hold === Hold.frame || call === 'requestAnimationFrame') return { ...plain('requestAnimationFrame'), stack };
  return plain(hold === Hold.timer ? 'setInterval or setTimeout' : 'the browser');
}

function targetOf(graph: HeapGraph, listener: NodeIndex): string | undefined {
  const above = (node: NodeIndex): NodeIndex => graph.retainerNode(graph.firstRetainer(node));
  for (let node = listener, depth = 0; depth < LISTENER_DEPTH && node !== 0; node = above(node), depth++) {
    if (!graph.name(node).endsWith('EventTargetData')) continue;
    const name = classOf(graph, above(node)).replace(/^blink::/, '');
    if (name.endsWith('Window')) return 'window';
    return name === 'HTMLDocument' ? 'document' : name;
  }
  return undefined;
}
