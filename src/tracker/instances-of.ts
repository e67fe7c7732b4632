import vm from 'node:vm';
import type { Remote } from '../runtime/experiments/mirror.js';
import { postLocal } from '../runtime/inspector.js';
import { collectGarbage } from '../runtime/memory/gc.js';
import { onLocal } from '../runtime/scripts.js';
import { isObject } from './record.js';
import type { AnyClass } from './track.js';

export interface InstancesOfOptions {
  /** `false` leaves out instances of subclasses. */
  subclasses?: boolean;
}

let queries = 0;

/** V8 searches one realm at a time. Under Jest, Node's classes are in the main one and the test's in another. */
async function listRealms(): Promise<number[]> {
  const ids: number[] = [];
  const stop = onLocal('Runtime.executionContextCreated', (params) => {
    ids.push((params as { context: { id: number } }).context.id);
  });
  const listed = Promise.all([postLocal('Runtime.enable'), postLocal('Runtime.disable')]);
  if (typeof stop === 'function') stop();
  await listed;
  return ids;
}

/** The protocol only passes ids, so the prototype goes in and the objects come out through a global named `name`. */
async function searchRealm(contextId: number, name: string): Promise<void> {
  const slot = `globalThis[Symbol.for('${name}')]`;
  const evaluation = { expression: `${slot}?.prototype`, contextId, objectGroup: name, silent: true };
  // A realm may have been collected since it was listed.
  const reply = await postLocal<{ result: Remote }>('Runtime.evaluate', evaluation).catch(() => undefined);
  const prototypeObjectId = reply?.result.objectId;
  if (!prototypeObjectId) return;
  const query = { prototypeObjectId, objectGroup: name };
  const { objects } = await postLocal<{ objects: Remote }>('Runtime.queryObjects', query);
  const functionDeclaration = `function () { ${slot}.found.push(this); }`;
  await postLocal('Runtime.callFunctionOn', { objectId: objects.objectId, functionDeclaration });
}

function isPrototype(object: object): boolean {
  return Object.getOwnPropertyDescriptor(object, 'constructor')?.value?.prototype === object;
}

/** The live instances of a class, tracked or not. It collects garbage and walks the heap: tens of milliseconds. */
export async function instancesOf<T extends object>(Class: AnyClass<T>, options?: InstancesOfOptions): Promise<T[]> {
  if (typeof Class !== 'function' || !isObject(Class.prototype)) {
    throw new TypeError(`instancesOf() takes a class, not ${typeof Class === 'object' ? 'an object' : String(Class)}.`);
  }
  const { prototype } = Class;
  const name = `leakhound.query.${queries++}`;
  const slot = { prototype, found: [] as T[][] };
  const globals = new Set<object>([globalThis, vm.runInThisContext('globalThis')]);
  await collectGarbage();
  try {
    for (const global of globals) Reflect.defineProperty(global, Symbol.for(name), { value: slot, configurable: true });
    for (const realm of await listRealms()) await searchRealm(realm, name);
  } finally {
    for (const global of globals) Reflect.deleteProperty(global, Symbol.for(name));
    await postLocal('Runtime.releaseObjectGroup', { objectGroup: name });
  }
  const wanted = (object: T) => options?.subclasses !== false || Object.getPrototypeOf(object) === prototype;
  // Empty the slot, because V8 may keep the last evaluation's values alive for a while.
  return slot.found.splice(0).flatMap((objects) => objects.filter((object) => !isPrototype(object) && wanted(object)));
}
