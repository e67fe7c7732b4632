import type { Rule } from '../clues.js';

/** An event whose name exists only at run time reads `[*]`, as does the list of its listeners. */
const EMITTER = /\._events(?:\.([\w$]+)|\['(.+?)'\])?(\[\*\]){0,2}$/;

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
