import type { ResourceLeak } from '../analysis/inventory/resource-leaks.js';
import { formatBytes } from '../portable/quantities.js';
import { leaving } from '../result/combine.js';
import type { Holder, Leak, Result } from '../result/result.js';
import type { IgnoreRule } from './config.js';
import { parseTestName } from './test-names.js';

/** Returns why one holder of a leak is acceptable, if it is. A leak with no holders gets one call, with undefined. */
export type Excuse = (leak: Leak, holder: Holder | undefined) => string | undefined;

/**
 * Moves excused leaks to `ignored`, holder by holder: a leak stays as long as one of its holders has no excuse.
 * Undecided findings are treated the same way, since they would be accepted even if they proved to be leaks.
 */
export function ignoreLeaks(result: Result, ignoredBy: NonNullable<Leak['ignoredBy']>, excuse: Excuse): Result {
  const ignored = [...result.ignored];
  const remainderOf = <Finding extends Leak>(leak: Finding): Finding | [] => {
    // A peak is accepted by raising its limit.
    if (leak.kind === 'peak') return leak;
    const reasons =
      leak.holders.length > 0 ? leak.holders.map((holder) => excuse(leak, holder)) : [excuse(leak, undefined)];
    const part = (excused: boolean) => leak.holders.filter((_, index) => (reasons[index] !== undefined) === excused);
    const given = [...new Set(reasons.filter((reason) => reason !== undefined))];
    if (given.length === 0) return leak;
    ignored.push({ ...leak, holders: part(true), ignoredBy, ignoredBecause: given.join('; ') });
    return reasons.includes(undefined) ? { ...leak, holders: part(false) } : [];
  };
  const [leaks, undecided] = [result.leaks.flatMap(remainderOf), (result.undecided ?? []).flatMap(remainderOf)];
  return leaving({ ...result, ignored }, leaks, undecided);
}

function matches(names: IgnoreRule['class'], text: string | undefined, extent: 'whole' | 'part' = 'whole'): boolean {
  if (names === undefined) return true;
  if (text === undefined) return false;
  return [names].flat().some((name) => {
    // `search` ignores the position that a global expression remembers.
    if (typeof name !== 'string') return text.search(name) >= 0;
    const pattern = name
      .normalize()
      .replace(/[\\^$.+?()[\]{}|]/g, '\\$&')
      .replace(/\*+/g, '.*');
    return new RegExp(extent === 'whole' ? `^${pattern}$` : pattern, 's').test(text.normalize());
  });
}

/** A leak has a resource type if any of its holders is a resource. That type must not excuse the other holders. */
function resourceOf(leak: Leak, holder: Holder | undefined): string | undefined {
  const type = leak.resourceType;
  if (type === undefined || leak.holders.length <= 1) return type;
  // A resource starts its path with its description (`interval every 30 s`), and a variable with its name and file.
  const start = holder?.steps[0];
  return start && !start.location && ` ${start.text} `.includes(` ${type} `) ? type : undefined;
}

/** Returns the file that the report names as the opener, and the first package file on the same stack. */
function openersOf({ createdAt = [] }: Leak): string[] {
  const inPackage = createdAt.find(({ file }) => /(^|\/)node_modules\//.test(file));
  return [createdAt[0], inPackage].flatMap((frame) => frame?.file ?? []);
}

/** A finding may stand for several resources, and each of them must match. */
function matchesResource(rule: IgnoreRule, leak: ResourceLeak, holder: Holder | undefined): boolean {
  const { resource, openedIn, minDelay, maxDelay, unref } = rule;
  if ([resource, openedIn, minDelay, maxDelay, unref].every((condition) => condition === undefined)) return true;
  const type = resourceOf(leak, holder);
  return (
    type !== undefined &&
    matches(resource, type) &&
    (openedIn === undefined || openersOf(leak).some((file) => matches(openedIn, file))) &&
    (minDelay === undefined || Number(leak.delayMs?.min) >= Number(minDelay)) &&
    (maxDelay === undefined || Number(leak.delayMs?.max) <= Number(maxDelay)) &&
    (unref === undefined || leak.unref === unref)
  );
}

/** Native growth also matches each addon that the loop calls, since a scan cannot always tell which one leaks. */
function packagesOf(holder: Holder | undefined): (string | undefined)[] {
  const addons = holder?.rawText?.matchAll(/native addon ([^\s,]+)/g) ?? [];
  return [holder?.package?.name, ...Array.from(addons, ([, name]) => name)];
}

export function applyRules(result: Result, rules: IgnoreRule[]): Result {
  const test = parseTestName(result.name);
  return ignoreLeaks(result, 'rule', (leak, holder) => {
    const rule = rules.find(
      (candidate) =>
        [leak.className ?? leak.title, leak.raw?.className].some((name) => matches(candidate.class, name)) &&
        [holder?.text, holder?.rawText].some((text) => matches(candidate.holder, text, 'part')) &&
        packagesOf(holder).some((name) => matches(candidate.package, name)) &&
        matchesResource(candidate, leak, holder) &&
        matches(candidate.testFile, test?.file) &&
        (matches(candidate.testName, test?.name) || matches(candidate.testName, test?.title)),
    );
    return rule?.reason;
  });
}

/**
 * Accepts growth while its sum is within the budget. The budget never covers open resources or tracked instances, whose
 * cost is not in bytes, or growth whose rate was not measured.
 */
export function applyBudget(result: Result, budgetBytes: number | undefined): Result {
  if (!budgetBytes) return result;
  const rateOf = ({ kind, perIteration: rate }: Leak): number =>
    kind === 'growth' && rate ? rate.bytes + (rate.nativeBytes ?? 0) : 0;
  const total = [...result.leaks, ...(result.undecided ?? [])].reduce((sum, leak) => sum + rateOf(leak), 0);
  if (total > budgetBytes) return result;
  const reason = `within the budget of ${formatBytes(budgetBytes)} per ${result.unit ?? 'iteration'}`;
  return ignoreLeaks(result, 'budget', (leak) => (rateOf(leak) > 0 ? reason : undefined));
}
