// Finds the open sockets, servers and child processes, which are all emitters. The seal has to know every one.
import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import v8 from 'node:v8';
import { isMainThread } from 'node:worker_threads';
import { liveObjects } from '../experiments/mirror.js';
import { availableBytes, hasRoomForWalk } from '../memory/available-memory.js';
import { activeHandles } from '../resources/handles.js';
import type { ResourceWatch } from '../resources.js';

const { getHeapStatistics } = v8;

export const emittersAmong = (objects: unknown[]): EventEmitter[] =>
  objects.filter(
    (object): object is EventEmitter =>
      !types.isProxy(object) && object instanceof EventEmitter && !Object.hasOwn(object, 'constructor'),
  );

export const canWalkHeap = (): boolean => hasRoomForWalk(getHeapStatistics().used_heap_size, availableBytes());

/**
 * Lists the open emitters. The resource watch knows them, unless it began late, as it does in a worker thread.
 * `withLayers` also asks for TLS sockets and HTTP/2 sessions, which only a heap walk finds.
 */
export function openEmitters(resources: ResourceWatch, withLayers: boolean): EventEmitter[] {
  if (isMainThread && !(withLayers && resources.hasLayeredSockets()))
    return emittersAmong([...new Set([...resources.list().map(({ ref }) => ref?.deref()), ...activeHandles()])]);
  if (!canWalkHeap()) throw new Error('there is too little memory left to look for its connections');
  return emittersAmong(liveObjects(EventEmitter.prototype));
}
