import type { Holders } from '../../analysis/holders/holders.js';
import { findInstanceLeaks } from '../../analysis/inventory/instance-leaks.js';
import type { Inventory } from '../../analysis/inventory/inventory.js';
import { mergeResourceLeaks, resourceLeak } from '../../analysis/inventory/resource-leaks.js';
import { groupBy } from '../../portable/group-by.js';
import type { Acceptance, Overrides } from '../../project/acceptance.js';
import { parseTestName } from '../../project/test-names.js';
import type { Leak, Result } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import { type Allowance, beyond } from '../allowance.js';
import type { Outcome } from '../leak-error.js';
import { toOutcome } from './message.js';
import { withMockHint } from './mock-hint.js';
import { testLineNotes } from './test-line.js';

export interface LeftoversQuestion {
  name: string;
  /** The test's name with its file and suites, as ignore rules and the baseline match it. */
  fullName?: string;
  acceptance: Overrides;
  allowance: Pick<Allowance, 'limits' | 'others'>;
  /** For each entry of the inventory's instances, the name of the earlier test that made it, if any. */
  madeFor?: (string | undefined)[];
}

export interface Explained extends Outcome {
  /** For each entry of the inventory's instances, whether it was accepted as a fixture. */
  excused?: boolean[];
}

/** Merges resource leaks, but keeps apart leaks that were accepted for different reasons. */
const merged = (leaks: Leak[]): Leak[] =>
  [...groupBy(leaks, ({ ignoredBecause }) => ignoredBecause).values()].flatMap(mergeResourceLeaks);

/** Judges what a test left behind. `holders` comes from a snapshot, which is needed only for live instances. */
export function judgeLeftovers(
  question: LeftoversQuestion,
  inventory: Inventory,
  sources: Sources,
  acceptance: Acceptance,
  holders?: Holders,
): Outcome {
  const { name, fullName = name, madeFor = [] } = question;
  const found = [
    ...findInstanceLeaks(inventory, sources, holders).map(withMockHint),
    ...inventory.resources.map((tally) => resourceLeak(tally, sources)),
  ];
  const tallies = found.map((leak) => {
    const isResource = leak.kind === 'resource';
    return { leak, name: (isResource ? leak.resourceType : leak.className) ?? '', count: leak.count, isResource };
  });
  const leaks = beyond(question.allowance, tallies).map(({ leak }) => leak);
  const ignored = found.filter((leak) => !leaks.includes(leak)).map((leak) => ({ ...leak, ignoredBecause: 'allowed' }));
  const verdict = leaks.length > 0 ? 'leaking' : 'clean';
  // A rule may accept only some of a finding's resources, so merge afterwards. The baseline counts the rest together.
  const ruled = acceptance.applyRules({ name: fullName, verdict, leaks, ignored });
  const accepted = acceptance.apply({ ...ruled, leaks: merged(ruled.leaks), ignored: merged(ruled.ignored) });

  const test = parseTestName(fullName);
  const notes = [
    ...inventory.instances.flatMap(({ className, alive }, at) =>
      alive > 0 && madeFor[at] !== undefined
        ? `The ${className} that was made for "${madeFor[at]}" is still alive.`
        : [],
    ),
    ...(accepted.notes ?? []),
    ...(test ? testLineNotes(test, accepted.leaks, inventory.resources, sources) : []),
  ];
  const result: Result = { ...accepted, name, ...(notes.length > 0 && { notes }) };
  return result.verdict === 'clean' ? { result, message: '' } : toOutcome(result, sources);
}
