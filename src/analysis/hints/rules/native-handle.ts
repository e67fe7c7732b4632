import type { Rule } from '../clues.js';

export const nativeHandle: Rule = ({ marked }) => {
  if (marked.kind !== 'start' || marked.location || /^(context|globalThis|V8 internals)/.test(marked.text))
    return false;
  if (marked.text.startsWith('native handle')) {
    const ofAddon = / of .+\)$/.test(marked.text) ? ', or for a newer release of the addon' : '';
    return `Native code holds a reference to it, which only that code can release. Look for a close() or destroy()${ofAddon}.`;
  }
  // A plain script's variables have no location either, but only the description of a handle contains a space.
  return (
    marked.text.includes(' ') && 'A native handle keeps this alive until it is closed. Close or destroy what opened it.'
  );
};
