import type { Allowed, LeakOptions } from './options.js';

/** A count of the leaked instances of one class, or of the open resources of one type. */
export interface Tally {
  name: string;
  count: number;
  isResource: boolean;
}

export class Allowance {
  /** The allowed count for each class name or resource type. */
  readonly limits = new Map<string, number>();
  /** The allowed total for the instances of all classes that are not in `limits`. */
  others = 0;
  everything = false;

  add(what: Allowed, count = Number.POSITIVE_INFINITY): void {
    const name = typeof what === 'function' ? what.name : what;
    if (typeof name !== 'string' || !name)
      throw new TypeError(`Cannot allow ${String(what)}: give a class or its name.`);
    this.limits.set(name, checked(count));
  }

  addAll(allow: NonNullable<LeakOptions['allow']>): void {
    if (typeof allow === 'number') this.others = checked(allow);
    else if (Array.isArray(allow)) for (const what of allow) this.add(what);
    else if (typeof allow === 'object') for (const [name, count] of Object.entries(allow)) this.add(name, count);
    else this.add(allow);
  }
}

function checked(count: number): number {
  if (typeof count === 'number' && count >= 0) return count;
  throw new TypeError(`An allowed number of instances must be 0 or more, not ${String(count)}.`);
}

/** Returns the tallies that are not allowed. When a limit is exceeded, every tally under that limit is returned. */
export function beyond<T extends Tally>({ limits, others }: Pick<Allowance, 'limits' | 'others'>, tallies: T[]): T[] {
  const bucket = ({ name, isResource }: Tally) => (limits.has(name) || isResource ? name : '');
  const totals = new Map<string, number>();
  for (const tally of tallies) totals.set(bucket(tally), (totals.get(bucket(tally)) ?? 0) + tally.count);
  return tallies.filter((tally) => {
    const key = bucket(tally);
    return (totals.get(key) ?? 0) > (key ? (limits.get(key) ?? 0) : others);
  });
}
