import type { EdgeIndex, NodeIndex } from '../../graph/heap-graph.js';
import { classOf, isValue, rolesOf } from '../holders/node-roles.js';
import { type BlinkNodes, Native } from './blink-nodes.js';
import { isDocument } from './dom-trees.js';

/** A way in which the browser holds something for the page. */
export const Hold = {
  listener: 'listener',
  timer: 'timer',
  frame: 'animation frame',
  attached: 'attached',
  callback: 'callback',
} as const;

/** Patterns for the Blink object that holds a function. If a browser hides these names, every hold is `callback`. */
const CALLBACKS: [RegExp, string][] = [
  [/V8Event(?:Listener|Handler)/, Hold.listener],
  [/V8Function$|<(?:blink::)?ScriptValue>/, Hold.timer],
  [/V8FrameRequestCallback/, Hold.frame],
];

/** Translates one of Blink's edges. `key` distinguishes callbacks that are held alike but come from different code. */
export function blinkReference(
  { graph, kinds }: BlinkNodes,
  from: NodeIndex,
  edge: EdgeIndex,
): { kind: 'handle' | 'internal'; text: string; key?: string } | undefined {
  const to = graph.edgeTarget(edge);
  if (!isValue(rolesOf(graph)[to]) || graph.type(to) === 'number') return undefined;
  if (kinds[from] === Native.object) return { kind: 'internal', text: 'native reference' };
  if (kinds[to] === Native.attached) return isDocument(graph, to) ? undefined : { kind: 'handle', text: Hold.attached };
  // Any node of a DOM tree retains the whole tree, so the path from one node to another is uninformative.
  if (kinds[from] !== Native.internal || kinds[to] === Native.detached) return undefined;
  if (kinds[to] === Native.object) return { kind: 'handle', text: classOf(graph, to) };
  const text = CALLBACKS.find(([name]) => name.test(graph.name(from)))?.[1] ?? Hold.callback;
  const code = graph.child(graph.child(to, 'bound_function') ?? to, 'shared');
  return { kind: 'handle', text, key: `${text}@${code === undefined ? classOf(graph, to) : graph.id(code)}` };
}
