import type { Rule } from '../clues.js';

/** Up to Node 22, each AsyncLocalStorage that has run stays on a list and puts its store on every promise and timer. */
export const asyncLocalStorage: Rule = ({ steps: [start], marked }) =>
  start.location?.file.startsWith('node:') &&
  (start.text === 'storageList' || marked.className === 'AsyncLocalStorage') &&
  'Node keeps each AsyncLocalStorage that has been used until its disable() is called. Make one for the process, and call its run() for each job.';
