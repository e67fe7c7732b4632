import type { Rule } from '../clues.js';

/** The leaked entry itself must be a module, because most paths in a bundle pass through some module. */
export const moduleCache: Rule = ({ marked, text }) =>
  marked.kind === 'element' &&
  (/^Module(Job|Wrap)?$/.test(marked.className ?? '') || /\b(loadCache|moduleMap)(\[\*\])+$/.test(text)) &&
  'Modules are loaded again and again, and Node keeps each copy. Load a module once, or run each copy in a worker.';
