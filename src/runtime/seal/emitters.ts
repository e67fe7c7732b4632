// Sockets, servers and child processes are all emitters, and the seal has to know each that is open.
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
 * The watch on resources knows them, unless it began late, as that of a worker thread does. With `withLayers`, TLS
 * sockets and HTTP/2 sessions are wanted too, which only a walk of the heap finds.
 */
export function openEmitters(resources: ResourceWatch, withLayers: boolean): EventEmitter[] {
  if (isMainThread && !(withLayers && resources.hasLayeredSockets()))
    return emittersAmong([...new Set([...resources.list().map(({ ref }) => ref?.deref()), ...activeHandles()])]);
  if (!canWalkHeap()) throw new Error('there is too little memory left to look for its connections');
  return emittersAmong(liveObjects(EventEmitter.prototype));
}
