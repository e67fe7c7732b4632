import type { HeapGraph } from '../../graph/heap-graph.js';
import type { ClassChange } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import { ClassTable } from '../summary/class-table.js';

const MAX_CLASSES = 100;

/** Returns each class's change in count and size, largest gain first. With shared ids it also counts new objects. */
export function classChanges(before: HeapGraph, after: HeapGraph, sources: Sources, sharedIds: boolean): ClassChange[] {
  const [old, now] = [new ClassTable(before, sources), new ClassTable(after, sources)];
  const added = new Int32Array(now.classes.length);
  for (let node = 0; sharedIds && node < after.nodeCount; node++) {
    const twin = before.nodeById(after.id(node));
    // An object that is allocated at the address of a dead one inherits its id.
    if (twin === undefined || old.of(twin).name !== now.of(node).name) added[now.ofNode[node]]++;
  }
  const changes = new Map<string, ClassChange>();
  for (const [table, sign] of [
    [now, 1],
    [old, -1],
  ] as const) {
    for (const [id, { name, location, count, selfBytes, internal }] of table.classes.entries()) {
      if (id === 0) continue;
      // Another process may run another release, in another folder and with its lines moved.
      const key = sharedIds ? table.classes[id].key : `${name} ${location?.file.split(/[\\/]/).slice(-1)}`;
      const change = changes.get(key) ?? { name, location, count: 0, selfBytes: 0, ...(internal && { internal }) };
      change.count += sign * count;
      change.selfBytes += sign * selfBytes;
      if (sharedIds) change.added = (change.added ?? 0) + (table === now ? added[id] : 0);
      changes.set(key, change);
    }
  }
  return [...changes.values()]
    .filter(({ count, selfBytes, added }) => count !== 0 || selfBytes !== 0 || added)
    .sort((a, b) => Math.abs(b.selfBytes) - Math.abs(a.selfBytes))
    .slice(0, MAX_CLASSES)
    .sort((a, b) => b.selfBytes - a.selfBytes)
    .map(({ location, ...change }) => ({ ...change, ...(location?.file && { location: sources.locate(location) }) }));
}
