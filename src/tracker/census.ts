import { methodName } from '../lifecycle/dispose-methods.js';
import type { Frame } from '../portable/frame.js';
import type { LeakhoundGroup } from './record.js';
import { tracker } from './tracker.js';

/** Tracked instances that are alike in all but whether they are alive. */
export interface InstanceGroup {
  className: string;
  label?: string;
  /** Generated positions. */
  stack: readonly Frame[];
  scope: number;
  /** `close`, `[Symbol.dispose]`. Absent when the instances have none. */
  disposeMethod?: string;
  disposed: boolean;
  alive: WeakRef<object>[];
  collected: number;
}

/** Stamps the instances made from now on. The first scope is 0. */
export function setScope(scope: number): void {
  tracker.scope = scope;
}

/**
 * The instances made in some scopes, without those meant to live on. It forces no collection, and like any look
 * through a WeakRef it keeps the live ones until the event loop turns.
 */
export function takeCensus(inScope: (scope: number) => boolean): InstanceGroup[] {
  const rows = new Map<LeakhoundGroup, [undisposed: InstanceGroup, disposed: InstanceGroup]>();
  const scopes = [...tracker.groups].filter(([scope]) => inScope(scope));
  if (scopes.length === 0) return [];
  const alive = tracker.records.sweep(inScope);
  for (const [, byStack] of scopes) {
    for (const group of [...byStack.values()].flat()) {
      rows.set(group, [toRow(group, false, group.collectedUndisposed), toRow(group, true, group.collectedDisposed)]);
    }
  }
  for (const record of alive) if (record.group) rows.get(record.group)?.[record.disposed ? 1 : 0].alive.push(record);
  return [...rows.values()].flat().filter((row) => row.alive.length + row.collected > 0);
}

function toRow(group: LeakhoundGroup, disposed: boolean, collected: number): InstanceGroup {
  const { className, label, stack, scope, disposeKey } = group;
  const row: InstanceGroup = { className, stack, scope, disposed, alive: [], collected };
  if (label !== undefined) row.label = label;
  if (disposeKey !== undefined) row.disposeMethod = methodName(disposeKey);
  return row;
}

/** Drops what is known about scopes that have been judged. */
export function forgetScopes(inScope: (scope: number) => boolean): void {
  const scopes = [...tracker.groups.keys()].filter(inScope);
  for (const scope of scopes) tracker.groups.delete(scope);
  if (scopes.length > 0) tracker.records.forget(inScope);
}
