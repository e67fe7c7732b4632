// Node keeps the listeners of an EventTarget in a linked list for each type of event. No public call lists the types.
import { types } from 'node:util';

interface Link {
  next?: Link;
}

/** Returns the head of each listener list, or undefined for anything but an EventTarget. */
export function listenerListsOf(target: object): (Link & { size: number })[] | undefined {
  if (!Object.prototype.isPrototypeOf.call(EventTarget.prototype, target)) return undefined;
  const key = Object.getOwnPropertySymbols(target).find(({ description }) => description === 'kEvents');
  const lists: unknown = key && Object.getOwnPropertyDescriptor(target, key)?.value;
  return types.isMap(lists) ? Array.from(Map.prototype.values.call(lists)) : [];
}

/** Node's records of the listeners in the longest list, oldest first. */
export function longestListOf(target: object): object[] {
  const [longest] = (listenerListsOf(target) ?? []).sort((a, b) => b.size - a.size);
  const records: object[] = [];
  for (let link = longest?.next; link; link = link.next) records.push(link);
  return records;
}
