import { createHook } from 'node:async_hooks';
import v8 from 'node:v8';

export type InitHook = (asyncId: number, type: string, triggerAsyncId: number, resource: object) => void;

const { nextTick } = process;

/** Detects promise hooks by the async ids that they store on each new promise. */
function promisesAreHooked(): boolean {
  return Object.getOwnPropertySymbols((async () => {})()).length > 0;
}

/**
 * Enables an `init` hook for everything but promises, and returns a function that disables it.
 *
 * Promise hooks slow `await` several times and add two properties to each promise, which would distort what we measure.
 * Node 24 has `trackPromises` for this. Before that, `enable()` replaces the current promise hooks by calling
 * `v8.promiseHooks.createHook`, so that is made to do nothing, unless the program already relies on them. A hook or
 * AsyncLocalStorage that is enabled later installs them as usual.
 */
export function enableInitHook(init: InitHook): () => void {
  const options = { init, trackPromises: false };
  const hook = createHook(options);
  const promiseHooks: { createHook: unknown } = v8.promiseHooks;
  const real = promiseHooks.createHook;
  if (!promisesAreHooked()) promiseHooks.createHook = () => undefined;
  try {
    hook.enable();
  } finally {
    promiseHooks.createHook = real;
  }
  return () => void hook.disable();
}

/** Gets a `process.nextTick` entry without `executionAsyncResource`, which would slow every later call from C++. */
export function takeTick(): object | undefined {
  const resources: object[] = [];
  const disable = enableInitHook((_id, _type, _trigger, resource) => resources.push(resource));
  nextTick(() => {});
  disable();
  return resources[0];
}
