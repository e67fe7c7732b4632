import type { Rule } from '../clues.js';

/** The entry must be a module. Most paths in a bundle pass through one on their way. */
export const moduleCache: Rule = ({ marked, text }) =>
  marked.kind === 'element' &&
  (/^Module(Job|Wrap)?$/.test(marked.className ?? '') || /\b(loadCache|moduleMap)(\[\*\])+$/.test(text)) &&
  'Modules are loaded again and again, and Node keeps each copy. Load a module once, or run each copy in a worker.';
