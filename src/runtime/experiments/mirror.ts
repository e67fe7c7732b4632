// Converts between this thread's objects and the inspector's view, which alone has private fields and closures.
import { FIRST_EXCERPT_ID } from '../excerpt/excerpt-graph.js';
import { localSession } from '../inspector.js';
import { asOwnWork } from '../own-work.js';

export interface Remote {
  type: string;
  subtype?: string;
  className?: string;
  description?: string;
  value?: unknown;
  unserializableValue?: string;
  objectId?: string;
}

export interface Property {
  name: string;
  value?: Remote;
}

export const OBJECT_GROUP = 'leakhound-experiments';
/** The key of the global symbol under which the lab hands an object to an inspector session. */
export const EXPOSED = 'leakhound.exposed';
const MAILBOX = 'leakhound.mirror';

/** A session of the same thread answers during the call. Returns undefined when the inspector refuses. */
export function postNow<Reply>(method: string, params: object = {}, session = localSession()): Reply | undefined {
  let answer: Reply | undefined;
  asOwnWork(() =>
    session.post(method, params, (error, reply) => {
      if (!error) answer = reply as Reply;
    }),
  );
  return answer;
}

/** Returns undefined for a primitive, and for an object of another realm. */
export const toLocal = (remote: Remote | undefined): object | undefined =>
  remote?.objectId ? (allLocal([remote])[0] as object | undefined) : undefined;

/** Converts several values like `toLocal`, in one call. A string is returned as it is. */
export function allLocal(remotes: (Remote | undefined)[]): unknown[] {
  const objectId = remotes.find((remote) => remote?.objectId)?.objectId;
  if (!objectId) return remotes.map((remote) => remote?.value);
  postNow('Runtime.callFunctionOn', {
    objectId,
    functionDeclaration: `function (...values) { globalThis[Symbol.for('${MAILBOX}')] = values; }`,
    arguments: remotes.map((remote) => (remote?.objectId ? { objectId: remote.objectId } : { value: remote?.value })),
    silent: true,
  });
  const found = Reflect.get(globalThis, Symbol.for(MAILBOX)) as unknown[] | undefined;
  Reflect.deleteProperty(globalThis, Symbol.for(MAILBOX));
  return found ?? [];
}

export function toRemote(object: unknown, session = localSession()): Remote | undefined {
  const key = Symbol.for(MAILBOX);
  Reflect.set(globalThis, key, object);
  const params = { expression: `globalThis[Symbol.for('${MAILBOX}')]`, objectGroup: OBJECT_GROUP };
  const remote = postNow<{ result: Remote }>('Runtime.evaluate', params, session)?.result;
  Reflect.deleteProperty(globalThis, key);
  return remote;
}

/** The class's name keeps what it holds out of every finding. */
class LeakhoundKnownIds extends Map<number, WeakRef<object>> {}

/** The nodes of the last snapshot or excerpt whose objects need no search. */
export const knownIds = new LeakhoundKnownIds();

/** The id of an object in this thread's last snapshot. */
export function idInSnapshot(object: object): number | undefined {
  const params = { objectId: toRemote(object)?.objectId };
  const reply = postNow<{ heapSnapshotObjectId: string }>('HeapProfiler.getHeapObjectId', params);
  postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
  return Number(reply?.heapSnapshotObjectId) || undefined;
}

/** The live object behind a node of this thread's last snapshot. Unless its id is known, it costs a walk over the heap. */
export function objectById(id: number): object | undefined {
  if (knownIds.has(id) || id >= FIRST_EXCERPT_ID) return knownIds.get(id)?.deref();
  const params = { objectId: String(id), objectGroup: OBJECT_GROUP };
  try {
    return toLocal(postNow<{ result: Remote }>('HeapProfiler.getObjectByHeapObjectId', params)?.result);
  } finally {
    postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
  }
}

/** Every live object of this realm that inherits from a prototype. It costs a collection and a walk over the heap. */
export function liveObjects(prototype: object): object[] {
  const params = { prototypeObjectId: toRemote(prototype)?.objectId, objectGroup: OBJECT_GROUP };
  try {
    const found = toLocal(postNow<{ objects: Remote }>('Runtime.queryObjects', params)?.objects);
    if (!found) throw new Error('The inspector did not list the live objects.');
    // The list is emptied, because V8 may keep the last evaluation's values for a while.
    return (found as object[]).splice(0);
  } finally {
    postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
  }
}

export interface Properties {
  internalProperties?: Property[];
  privateProperties?: Property[];
}

/** Lists an object's internal slots and private fields, without calling any getter. */
export function inspect(remote: Remote | undefined): Properties {
  const params = { objectId: remote?.objectId, ownProperties: true, nonIndexedPropertiesOnly: true };
  return postNow<Properties>('Runtime.getProperties', params) ?? {};
}
