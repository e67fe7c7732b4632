// Accesses state that JavaScript cannot reach from outside: closure variables, private fields and WeakMap entries.
import inspector from 'node:inspector';
import { types } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { textOf } from '../excerpt/reflection.js';
import type { CallFrame } from '../experiments/frame-reader.js';
import { inspect, OBJECT_GROUP, postNow, type Remote, toLocal, toRemote } from '../experiments/mirror.js';
import { localSession } from '../inspector.js';

export type Variables = Record<string, unknown>;

const CALL = 'leakhound.call';

/** A dummy argument that lets a function with destructured parameters reach its first statement. */
const anything: object = new Proxy(
  {},
  { get: (_, key) => (key === Symbol.iterator ? () => Array(8).fill(anything).values() : anything) },
);

/** Returns a lookup for the internal slots that the inspector shows in double brackets, such as `[[Entries]]`. */
export function slotsOf(object: object): (name: string) => Remote | undefined {
  const { internalProperties = [] } = inspect(toRemote(object));
  return (name) => internalProperties.find((property) => property.name === name)?.value;
}

interface Closure {
  scriptId: string | undefined;
  /** The function is the body of a whole module. Entering it would initialise the module's variables again. */
  isTopLevel: boolean;
  /** Copies the variables of each enclosing scope. The last scope is the global one. */
  scopes(): Variables[];
}

export function closureOf(fn: object): Closure {
  const slot = slotsOf(fn);
  const scopes = (): Variables[] =>
    Array.from((toLocal(slot('[[Scopes]]')) ?? []) as { object: Variables }[], ({ object }) => object);
  const location = slot('[[FunctionLocation]]')?.value as inspector.Debugger.Location | undefined;
  return { scriptId: location?.scriptId, isTopLevel: location?.lineNumber === 0 && !location.columnNumber, scopes };
}

export function privateFieldsOf(object: object): string[] {
  return (inspect(toRemote(object)).privateProperties ?? []).flatMap(({ name, value }) => (value ? name : []));
}

/**
 * The debugger can write a closure's variables only in a frame that is paused. So the function is called, paused before
 * its first statement, and ended there. The debugger must be on.
 */
function enter<Value>(fn: object, work: (frame: CallFrame) => Value): Value | undefined {
  // With a debugger attached from outside, a pause would wait for it.
  if (isMainThread && inspector.url()) return undefined;
  const target = { objectId: toRemote(fn)?.objectId };
  const breakpoint = postNow<object>('Debugger.setBreakpointOnFunctionCall', target);
  if (!breakpoint) return undefined;
  let value: Value | undefined;
  const paused = ({ params }: { params: unknown }): void => {
    try {
      value = work((params as { callFrames: CallFrame[] }).callFrames[0]);
    } finally {
      postNow('Debugger.resume', { terminateOnResume: true });
    }
  };
  const [callable, args] = [fn as () => unknown, Array(8).fill(anything)];
  const call = (): unknown =>
    isClass(fn) ? Reflect.construct(callable, args) : Object(Reflect.apply(callable, undefined, args)).next?.();
  Reflect.set(globalThis, Symbol.for(CALL), call);
  localSession().once('Debugger.paused', paused);
  // An evaluation with a timeout keeps the termination from propagating further up the stack.
  postNow('Runtime.evaluate', { expression: `globalThis[Symbol.for('${CALL}')]()`, timeout: 60_000 });
  localSession().off('Debugger.paused', paused);
  Reflect.deleteProperty(globalThis, Symbol.for(CALL));
  postNow('Debugger.removeBreakpoint', breakpoint);
  return value;
}

export const isClass = (fn: object): boolean => /^class\b(?!\s*\()/.test(textOf(fn));

/** The object behind a Proxy, whose traps must not be run. */
export function targetOf(object: object): object | undefined {
  const target = types.isProxy(object) ? toLocal(slotsOf(object)('[[Target]]')) : object;
  return target && target !== object ? targetOf(target) : target;
}

export function methodsOf(owner: object): object[] {
  return Object.entries(Object.getOwnPropertyDescriptors(owner))
    .flatMap(([name, { value, get, set }]) => (name === 'constructor' ? [] : [value, get, set]))
    .filter((method) => typeof method === 'function');
}

/** Sets variables that a function captures. Scopes count from the outermost, as a paused frame adds inner ones. */
export function setVariables(fn: object, changes: { fromEnd: number; name: string; value: unknown }[]): void {
  enter(fn, ({ callFrameId, scopeChain }) => {
    for (const { fromEnd, name, value } of changes) {
      const { objectId, value: plain, unserializableValue } = toRemote(value) ?? {};
      const newValue = objectId ? { objectId } : { value: plain, unserializableValue };
      const scopeNumber = scopeChain.length - fromEnd;
      postNow('Debugger.setVariableValue', { callFrameId, scopeNumber, variableName: name, newValue });
    }
  });
}

export interface PrivateField {
  read(owner: object): unknown;
  write(owner: object, value: unknown): void;
}

/** Creates accessors for private fields inside a paused method. They keep their access after the method ends. */
export function reachPrivateFields(method: object, names: string[]): (PrivateField | undefined)[] | undefined {
  return enter(method, ({ callFrameId }) =>
    names.map((name) => {
      const expression = `({ read: (o) => o.${name}, write(o, value) { o.${name} = value; } })`;
      const params = { callFrameId, expression, objectGroup: OBJECT_GROUP, silent: true };
      const reply = postNow<{ result: Remote; exceptionDetails?: object }>('Debugger.evaluateOnCallFrame', params);
      return reply?.exceptionDetails ? undefined : (toLocal(reply?.result) as PrivateField | undefined);
    }),
  );
}
