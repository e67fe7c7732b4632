import { DISPOSE_METHODS, findDisposeMethod } from './dispose-methods.js';

export const DISPOSE: typeof Symbol.dispose = DISPOSE_METHODS[0] as typeof Symbol.dispose;
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = DISPOSE_METHODS[1] as typeof Symbol.asyncDispose;

/** The order of preference for a caller that can await the result. */
export const ASYNC_FIRST = [ASYNC_DISPOSE, ...DISPOSE_METHODS];

export function callDispose(object: object, methods = DISPOSE_METHODS): unknown {
  const key = findDisposeMethod(object, methods);
  return key === undefined ? undefined : (object as Record<string | symbol, () => unknown>)[key]();
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}

/** Throws a single error unchanged, and several errors as an AggregateError. */
export function throwTogether(errors: unknown[]): void {
  if (errors.length === 1) throw errors[0];
  if (errors.length > 1) throw new AggregateError(errors, `${errors.length} errors during disposal`);
}
