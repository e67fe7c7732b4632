import type { Holder, Step } from '../../result/result.js';
import { FINALIZER_VALUE, PENDING_REACTION, WEAKMAP_VALUE } from '../holders/references.js';

interface Mechanism {
  /** The steps up to and including the reference to remove. */
  steps: Step[];
  marked: Step;
  /** The class of the object that has the marked reference. */
  owner: string | undefined;
  text: string;
}

const RULES: ((mechanism: Mechanism) => string | false)[] = [
  ({ text }) =>
    /mock|spy/i.test(text) &&
    /\.(calls|results|contexts|instances|settledResults|lastCall)\b|mocks/i.test(text) &&
    'A mock has recorded the calls it got. Clear them with mockClear() or mock.resetCalls(), or turn on the clearMocks option.',
  ({ marked }) =>
    marked.kind === 'start' &&
    marked.className === 'Timeout' &&
    'A timer that is still pending holds its callback. Keep the handle, and pass it to clearTimeout or clearInterval.',
  ({ text }) => {
    const event = /\._events(?:\.([\w$]+)|\['(.+?)'\])?(\[\*\])?$/.exec(text);
    const name = event?.[1] ?? event?.[2];
    return (
      !!event &&
      `A listener${name ? ` for '${name}'` : ''} is added and not removed. Remove it with off(), or add it with once().`
    );
  },
  ({ text }) =>
    /\[(kEvents|events)\]/.test(text) &&
    'A listener is added to a long-lived EventTarget or AbortSignal. Call removeEventListener when the work ends.',
  ({ marked }) =>
    marked.text === PENDING_REACTION &&
    'Each then(), await or Promise.race() on a promise that stays pending adds a reaction that cannot be removed. Wait on a short-lived promise instead.',
  ({ marked }) =>
    marked.text === WEAKMAP_VALUE &&
    'A WeakMap keeps a value as long as its key lives. Delete the entry, or use a shorter-lived key.',
  ({ marked }) =>
    marked.text === FINALIZER_VALUE &&
    'A FinalizationRegistry keeps each held value until its target dies. Unregister it, and never let the value refer to the target.',
  ({ steps, text }) =>
    (steps.some(({ className }) => className === 'Module') || /\.(loadCache|moduleMap)\b/.test(text)) &&
    'Modules are loaded again and again, and Node keeps each copy. Load a module once, or run each copy in a worker.',
  ({ marked }) =>
    marked.kind === 'start' &&
    !marked.location &&
    !/^(context|globalThis)/.test(marked.text) &&
    'A native handle keeps this alive until it is closed. Close or destroy what opened it.',
  ({ marked, owner }) =>
    marked.kind === 'element' &&
    (owner === 'Array'
      ? 'Elements are added to this array and never taken out. Remove each when it is done with, or cap the length.'
      : `Entries are added to this ${owner === 'Map' || owner === 'Set' ? owner : 'object'} and never deleted. Delete each when it is done with, or cap the size.`),
  ({ steps }) =>
    steps.some((step) => step.repeat) &&
    'Each one points to the next, so holding one holds the whole chain. Clear the link when it is done with.',
  ({ marked }) =>
    marked.kind === 'variable' &&
    'A closure captures this variable, and so does every closure made in the same scope. Set it to undefined when done, or narrow its scope.',
];

/** One line on the mechanism by which a holder keeps its objects. */
export function hintFor(holder: Holder): string | undefined {
  const index = holder.steps.findIndex((step) => step.remove);
  if (index < 0) return undefined;
  const steps = holder.steps.slice(0, index + 1);
  const text = steps.map((step) => step.text).join('');
  const mechanism = { steps, marked: steps[index], owner: steps[index - 1]?.className, text };
  for (const rule of RULES) {
    const hint = rule(mechanism);
    if (hint) return hint;
  }
  return 'Clear this reference when the object is done with.';
}

/** One line on a value that grows in place. */
export function hintForSize(className: string): string | undefined {
  if (className === 'string')
    return 'Text is appended to this string and never dropped. Flush it, or keep only its end.';
  if (className === 'WebAssembly.Memory') {
    return 'WebAssembly memory is not garbage-collected. Call free(), delete() or destroy() on what the module allocates.';
  }
  if (/Buffer$|\dArray$/.test(className))
    return 'This buffer is replaced by ever larger ones. Hand its contents on, or cap its size.';
  return undefined;
}
