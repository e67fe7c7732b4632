import { methodName } from '../lifecycle/dispose-methods.js';
import type { Frame } from '../portable/frame.js';
import type { LeakhoundGroup } from './record.js';
import { tracker } from './tracker.js';

/** Tracked instances that differ only in whether they are alive. */
export interface InstanceGroup {
  className: string;
  label?: string;
  /** The creation stack, at generated positions. */
  stack: readonly Frame[];
  scope: number;
  /** The method's name, such as `close` or `[Symbol.dispose]`. Absent when the instances have none. */
  disposeMethod?: string;
  disposed: boolean;
  alive: WeakRef<object>[];
  collected: number;
}

/** Sets the scope that instances made from here on belong to. The first scope is 0. */
export function setScope(scope: number): void {
  tracker.scope = scope;
}

/**
 * Lists the instances made in the chosen scopes, except long-lived ones. It forces no collection, and like any read of
 * a WeakRef it keeps the live instances alive until the event loop turns.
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
