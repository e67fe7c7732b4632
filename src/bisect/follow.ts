import { describes } from '../project/baseline.js';
import type { Leak, Result } from '../result/result.js';
import type { Measured } from './bench.js';
import type { Mark } from './history.js';

/** A leak, and the result that has it. */
export interface Finding {
  leak: Leak;
  result: Result;
}

export interface Judged {
  mark: Mark;
  /** Why a commit is skipped. */
  reason?: string;
  /** The followed leak as a bad commit has it. */
  finding?: Finding;
  /** Set when only its title tells that the finding is the followed leak. */
  isByTitle?: boolean;
}

const [UNLIKE, BY_TITLE, BY_HOLDER, BY_BOTH, BY_FINGERPRINT] = [0, 1, 2, 3, 4];

/** Renaming a variable or a file changes a holder's fingerprint, and renaming a class changes the title. */
function likeness(known: Leak, leak: Leak): number {
  if (known.fingerprint === leak.fingerprint) return BY_FINGERPRINT;
  if (describes({ ...known, foundIn: [] }, leak) || describes({ ...leak, foundIn: [] }, known)) return BY_BOTH;
  if (known.kind !== leak.kind) return UNLIKE;
  const isShared = known.holders.some((one) => leak.holders.some((other) => one.fingerprint === other.fingerprint));
  if (isShared) return BY_HOLDER;
  return known.title === leak.title ? BY_TITLE : UNLIKE;
}

const findingsOf = (results: Result[], list: (result: Result) => Leak[]): Finding[] =>
  results.flatMap((result) => list(result).map((leak) => ({ leak, result })));

const withinBudget = ({ ignored }: Result): Leak[] => ignored.filter(({ ignoredBy }) => ignoredBy === 'budget');

/** Whether `one` is `known` at another commit: they are alike, and none of `all` is more like `known`. */
function isBestFor(known: Leak, one: Leak, all: Leak[]): boolean {
  const score = likeness(known, one);
  return score > UNLIKE && all.every((other) => likeness(known, other) <= score);
}

/** Lists the leaks that BAD has and GOOD lacks, the largest first. */
export function newLeaks(good: Result[], bad: Result[]): Finding[] {
  const [before, after] = [good, bad].map((results) => findingsOf(results, ({ leaks }) => leaks));
  const all = after.map(({ leak }) => leak);
  const size = ({ leak }: Finding) => leak.perIteration?.bytes ?? leak.bytes;
  return after
    .filter(({ leak }) => !before.some((old) => isBestFor(old.leak, leak, all)))
    .sort((a, b) => size(b) - size(a))
    .filter(({ leak }, at, sorted) => sorted.findIndex((one) => one.leak.fingerprint === leak.fingerprint) === at);
}

/** Says why a result cannot show that a leak is absent. */
export function doubtOf({ name, verdict, reason, unjudged }: Result): string | undefined {
  if (verdict === 'failed') return `${name} failed: ${reason}`;
  return verdict === 'inconclusive' || unjudged ? `${name} is inconclusive: ${unjudged ?? reason}` : undefined;
}

/** Recognises one of BAD's leaks at other commits. */
export class Trail {
  /** The other leaks of both ends, for which the followed one must not be mistaken. */
  readonly #others: Leak[];
  /** If GOOD has the leak within the budget, the search is for the commit that exceeds the budget. */
  readonly #followsBudget: boolean;
  readonly #endsHaveWarnings: boolean;

  constructor(
    readonly followed: Finding,
    good: Result[],
    bad: Result[],
  ) {
    const ends = [...good, ...bad];
    this.#others = ends.flatMap(({ leaks }) => leaks).filter((leak) => leak.fingerprint !== followed.leak.fingerprint);
    this.#followsBudget = good.flatMap(withinBudget).some((leak) => likeness(followed.leak, leak) > BY_TITLE);
    this.#endsHaveWarnings = ends.some(({ warnings }) => warnings?.length);
  }

  judge({ results, failure }: Measured): Judged {
    const skip = (reason: string): Judged => ({ mark: 'skipped', reason });
    if (failure !== undefined) return skip(failure);
    // Another scenario may fail at an old commit without casting doubt on this one.
    const named = results.filter(({ name }) => name === this.followed.result.name);
    const relevant = named.length > 0 ? named : results;
    const findings = findingsOf(relevant, (result) => [
      ...result.leaks,
      ...(this.#followsBudget ? [] : withinBudget(result)),
      ...(result.undecided ?? []),
    ]);
    const all = findings.map(({ leak }) => leak);
    const [best] = findings
      .map((finding) => {
        const rivals = this.#others.filter((other) => isBestFor(other, finding.leak, all));
        const rival = Math.max(UNLIKE, ...rivals.map((other) => likeness(other, finding.leak)));
        return { finding, rival, score: likeness(this.followed.leak, finding.leak) };
      })
      .filter(({ score, rival }) => score > UNLIKE && score >= rival)
      .sort((a, b) => b.score - a.score);
    if (best && 'why' in best.finding.leak) return skip(`The holder grew, but is undecided: ${best.finding.leak.why}`);
    if (best && best.score === best.rival) return skip('A leak here is as much like another as like the followed one.');
    if (best) return { mark: 'bad', finding: best.finding, isByTitle: best.score === BY_TITLE };
    // A commit at which every request fails, for one, has not run the code that leaks.
    const warnings = this.#endsHaveWarnings ? [] : relevant.flatMap((result) => result.warnings ?? []);
    const [doubt] = [...relevant.flatMap((result) => doubtOf(result) ?? []), ...warnings];
    return doubt === undefined ? { mark: 'good' } : skip(doubt);
  }
}
