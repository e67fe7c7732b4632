import { groupBy } from '../../portable/group-by.js';
import { type TestResult, writerOf } from '../experiments/targets.js';
import { cacheOf, type Named } from '../named.js';

/**
 * A cache may keep its keys, values and links in separate tables. Tables are one cache if one object owns them, and one
 * method fills them or the object's class is from a package. The most informative table comes first in each group.
 */
export function byCache(suspects: Named[], results: TestResult[]): Named[][] {
  const keyOf = (named: Named): unknown => {
    const { growth, receivers, facts } = named;
    if (!facts.hasContainer || facts.resource || facts.tracked) return named;
    const { sources, holders } = growth;
    const owner = cacheOf(growth, receivers[0].node);
    const definedIn = holders.graph.location(owner)?.file;
    if (owner === receivers[0].node || definedIn === undefined) return named;
    if (sources.packageOf(definedIn)) return owner;
    const [writer] = sources.stack(writerOf(results.find((result) => result.named === named)));
    return writer ? `${owner} ${writer.file} ${writer.name}` : named;
  };
  const rank = ({ growth, suspect, facts }: Named): number => {
    const [subject] = growth.shapeOf(suspect)?.subjects ?? [];
    if (facts.entryRate === undefined || subject === undefined) return 0;
    return growth.holders.graph.type(subject).includes('string') ? 1 : 2;
  };
  return Array.from(groupBy(suspects, keyOf).values(), (tables) => tables.sort((a, b) => rank(b) - rank(a)));
}
