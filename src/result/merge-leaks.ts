import { groupBy } from '../portable/group-by.js';
import type { Leak } from './result.js';
import { significant } from './significant.js';

/** Merges leaks that share a fingerprint into one finding, which takes its description from the first of them. */
export function mergeLeaks(leaks: readonly Leak[]): Leak[] {
  return Array.from(groupBy(leaks, ({ fingerprint }) => fingerprint).values(), (group) => {
    if (group.length === 1) return group[0];
    const sum = (of: (leak: Leak) => number | undefined): number =>
      group.reduce((total, leak) => total + (of(leak) ?? 0), 0);
    const holders = groupBy(
      group.flatMap((leak) => leak.holders),
      ({ fingerprint }) => fingerprint,
    );
    const children = countChildren(group.flatMap((leak) => leak.children ?? []));
    return {
      ...group[0],
      count: sum(({ count }) => count),
      bytes: sum(({ bytes }) => bytes),
      holders: Array.from(holders.values(), ([holder]) => holder),
      ...(children.length > 0 && { children }),
      ...(group[0].perIteration && { perIteration: total(group.flatMap((leak) => leak.perIteration ?? [])) }),
      ...(group[0].perSecond && { perSecond: total(group.flatMap((leak) => leak.perSecond ?? [])) }),
    };
  });
}

type Rate = NonNullable<Leak['perIteration']>;

function total(rates: Rate[]): Rate {
  const sum = (key: keyof Rate): number => significant(rates.reduce((all, rate) => all + (rate[key] ?? 0), 0));
  return {
    count: sum('count'),
    bytes: sum('bytes'),
    ...(sum('nativeBytes') > 0 && { nativeBytes: sum('nativeBytes') }),
  };
}

/** Sums the counts by class, largest first. */
export function countChildren(children: NonNullable<Leak['children']>): NonNullable<Leak['children']> {
  return Array.from(
    groupBy(children, ({ className }) => className),
    ([className, group]) => ({
      className,
      count: group.reduce((total, { count }) => total + count, 0),
    }),
  ).sort((a, b) => b.count - a.count);
}
