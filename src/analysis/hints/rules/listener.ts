import type { Rule } from '../clues.js';

/** An event whose name exists only at run time reads `[*]`, as does the list of its listeners. */
const EMITTER = /\._events(?:\.([\w$]+)|\['(.+?)'\])?(\[\*\]){0,2}$/;

/** Node links a signal from `AbortSignal.any()` to its sources, and keeps it in a set while it has a listener. */
export const compositeSignal: Rule = ({ steps: [start], text, heap }) => {
  if (/\[kDependantSignals\]/.test(text))
    return 'Node links each signal from AbortSignal.any() to its sources, and this source lives on. Use an AbortController instead, and remove its listener from the source when the work ends.';
  if (start.location?.file !== 'node:internal/abort_controller' || !heap) return false;
  const { graph } = heap.tree;
  const [signal] = heap.entry.sizes.keys();
  const isComposite = graph.child(signal, '<symbol kSourceSignals>') !== undefined;
  return `Node keeps a signal from AbortSignal.${isComposite ? 'any' : 'timeout'}() alive for as long as it has an 'abort' listener, even if nothing else refers to it. Call removeEventListener when the work ends, however it ends.`;
};

export const listener: Rule = ({ text }) => {
  if (/\[(kEvents|events)\]/.test(text)) {
    return 'A listener is added to a long-lived EventTarget or AbortSignal. Call removeEventListener when the work ends.';
  }
  const event = EMITTER.exec(text);
  const name = event?.[1] ?? event?.[2];
  return (
    !!event &&
    `A listener${name ? ` for '${name}'` : ''} is added and not removed. Remove it with off(), or add it with once().`
  );
};
