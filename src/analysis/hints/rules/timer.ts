import { isInNode } from '../../holders/registrations.js';
import type { Rule } from '../clues.js';

export const timer: Rule = ({ marked, holder }) => {
  if (marked.kind !== 'start' || marked.className !== 'Timeout') return false;
  const callback = holder.steps.find(({ kind }) => kind === 'closure');
  if (!callback || !isInNode(callback))
    return 'A timer that is still pending holds its callback. Keep the handle, and pass it to clearTimeout or clearInterval.';
  // Node gives out no handle for a timer of its own.
  const owner = holder.steps.find(({ text }) => text === 'this')?.className;
  const cure = /Socket|Session|Stream/.test(owner ?? '') ? ' Call its setTimeout(0) before it is destroyed.' : '';
  return {
    remedy: 'clear this timer',
    hint: `Node set this timer${owner ? ` for a ${owner}, which it keeps` : ', and keeps what it refers to'} until it fires.${cure}`,
  };
};
