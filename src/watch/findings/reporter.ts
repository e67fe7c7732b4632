// Keeps the findings of a watch: describes each suspect once, decides what it is, and says so when it is news.
import path from 'node:path';
import { threadId } from 'node:worker_threads';
import { instanceLeak } from '../../analysis/inventory/instance-leaks.js';
import { formatDuration } from '../../portable/quantities.js';
import { mergeLeaks } from '../../result/merge-leaks.js';
import { type Leak, type Result, toReport, type Undecided } from '../../result/result.js';
import { Sources } from '../../sources/sources.js';
import { takeCensus } from '../../tracker/census.js';
import type { Suspect } from '../accounts/suspects.js';
import type { LeakhoundMemory } from '../memory.js';
import type { WatchSettings } from '../options.js';
import { pause } from '../pause.js';
import { announce } from './announce.js';
import { type Described, describe, withFigures } from './describe.js';
import { openProject, type Project } from './project.js';
import { LeakhoundReportFile } from './report-file.js';
import { LeakhoundTrace } from './trace.js';

interface Known extends Described {
  /** Its trigger has been looked for. */
  isTraced?: boolean;
}

/** Decoding a larger source map would pause the program for over 30 ms, so its script's own lines are given. */
const MAX_MAP_BYTES = 1.5e6;
/** A cache may pass its limit a little before it evicts a batch. */
const PAST_LIMIT = 2;
/** A finding is logged again once it is this many times as large. */
const WORSE = 4;
const MAX_FINDINGS = 50;

const sizeOf = ({ count, bytes }: Leak): number => count || bytes;

export class LeakhoundReporter {
  readonly #known = new WeakMap<object, Known>();
  readonly #findings = new Map<string, Leak | Undecided>();
  /** By fingerprint, what was last logged. */
  readonly #logged = new Map<string, { size: number; isLeak: boolean; wasNearLimit: boolean }>();
  readonly #trace = new LeakhoundTrace();
  readonly #file = new LeakhoundReportFile();
  #project: Project | undefined;
  #isStopped = false;

  constructor(
    private readonly memory: LeakhoundMemory,
    private readonly settings: () => WatchSettings,
  ) {}

  stop(): void {
    this.#isStopped = true;
    this.#trace.stop();
  }

  async review(suspects: Suspect[], occasion: { isNearLimit: boolean; refreshes: boolean; checksTracked: boolean }) {
    await pause();
    this.#project ??= await openProject(this.settings());
    // The sources are read anew, so that no text of them is kept between reviews.
    const sources = new Sources(this.#project.root, [], MAX_MAP_BYTES);
    const found = [
      ...(await this.#judge(suspects, sources, occasion.isNearLimit)),
      ...(occasion.checksTracked ? undisposed(sources) : []),
    ];
    if (this.#isStopped) return;
    if (occasion.isNearLimit && found.length + this.#findings.size === 0) found.push(this.#unexplained(sources));
    // Several containers may be filled by one line, such as a list for each user.
    for (const leak of [
      ...mergeLeaks(found.filter((each) => 'why' in each)),
      ...mergeLeaks(found.filter((each) => !('why' in each))),
    ])
      if (this.#findings.has(leak.fingerprint) || this.#findings.size < MAX_FINDINGS)
        this.#findings.set(leak.fingerprint, leak);
    const result = this.#project.accept(this.#result());
    const news = [...result.leaks, ...(result.undecided ?? [])].filter((leak) =>
      this.#isNews(leak, occasion.isNearLimit),
    );
    for (const leak of news) announce(leak, this.memory.forecast, this.settings());
    const { output } = this.settings();
    // A watch does not show that a program is clean, even if every finding is accepted.
    const written = result.verdict === 'clean' ? { ...result, verdict: 'inconclusive' as const } : result;
    if (output && (news.length > 0 || occasion.refreshes)) await this.#file.write(output, toReport([written]));
  }

  async #judge(suspects: Suspect[], sources: Sources, isNearLimit: boolean): Promise<(Leak | Undecided)[]> {
    const known = new Map<Suspect, Known>();
    for (const suspect of suspects) {
      const key = ('account' in suspect && suspect.account) || suspect.series;
      if (!this.#known.has(key)) await pause().then(() => this.#known.set(key, describe(suspect, sources)));
      known.set(suspect, this.#known.get(key) as Known);
    }
    const mayBeCache = (suspect: Suspect, { limit }: Known): boolean =>
      (limit !== undefined && suspect.series.latest <= PAST_LIMIT * (limit.entries ?? Number.POSITIVE_INFINITY)) ||
      (suspect.kind === 'container' && !suspect.isConfirmed && suspect.account.longestLifetime > 0);
    const untraced = [...known].filter(([suspect, each]) => !each.isTraced && !mayBeCache(suspect, each));
    if (!this.#isStopped) {
      const triggers = await this.#trace.run(
        untraced.map(([suspect]) => suspect),
        sources,
        () => this.memory.isNearLimit,
      );
      for (const [suspect, each] of untraced) {
        const trigger = triggers.get(suspect);
        Object.assign(each, { isTraced: true, leak: { ...each.leak, ...(trigger && { trigger }) } });
      }
    }
    return [...known].flatMap(([suspect, each]) => {
      const leak = withFigures(each.leak, suspect);
      // A warm-up fills a table by itself, so only growth by requests is a finding before its time.
      const isLeak = !mayBeCache(suspect, each) && (suspect.isConfirmed || leak.trigger?.request !== undefined);
      const why = mayBeCache(suspect, each)
        ? 'It may be a cache with a limit.'
        : 'It has not grown for long enough to tell a leak from a warm-up.';
      return isLeak
        ? leak
        : isNearLimit
          ? { ...leak, why: `${why} It is logged because memory is near its limit.` }
          : [];
    });
  }

  #unexplained(sources: Sources): Undecided {
    const { heap, beyondHeap } = this.memory;
    const suspect: Suspect =
      beyondHeap.gain > heap.gain
        ? { kind: 'resident', series: beyondHeap, isConfirmed: false }
        : { kind: 'heap', series: heap, isConfirmed: false };
    const { hint: _, ...leak } = withFigures(describe(suspect, sources).leak, suspect);
    return { ...leak, why: 'Memory is near its limit, and no holder has been found.' };
  }

  #isNews(leak: Leak | Undecided, isNearLimit: boolean): boolean {
    const [last, isLeak] = [this.#logged.get(leak.fingerprint), !('why' in leak)];
    const isWorse =
      last &&
      (sizeOf(leak) >= WORSE * Math.max(1, last.size) ||
        (isLeak && !last.isLeak) ||
        (isNearLimit && !last.wasNearLimit));
    if (last && !isWorse) return false;
    this.#logged.set(leak.fingerprint, {
      size: sizeOf(leak),
      isLeak,
      wasNearLimit: isNearLimit || last?.wasNearLimit === true,
    });
    return true;
  }

  #result(): Result {
    const all = [...this.#findings.values()];
    const [leaks, undecided] = [all.filter((leak) => !('why' in leak)), all.filter((leak) => 'why' in leak)];
    const { points, seconds } = this.memory.heap;
    const script = process.argv[1]
      ? path.relative(this.#project?.root ?? '', process.argv[1]).replaceAll('\\', '/')
      : 'node';
    const span = formatDuration(Math.round(seconds) * 1000);
    return {
      name: threadId > 0 ? `${script} (thread ${threadId})` : script,
      verdict: leaks.length > 0 ? 'leaking' : 'inconclusive',
      reason:
        leaks.length > 0
          ? `The watch found this in ${span}.`
          : `The watch has found no leak in ${span}. It cannot show that there is none.`,
      iterations: Math.round(seconds),
      unit: 'second',
      leaks,
      ...(undecided.length > 0 && { undecided }),
      ignored: [],
      memory: points.map(({ iteration, amount }) => ({ iteration: Math.round(iteration), bytes: amount })),
    };
  }
}

/** A tracked instance that was collected and never disposed is a finding at once. Its label may be a user's data. */
function undisposed(sources: Sources): Leak[] {
  const lost = takeCensus(() => true).filter(
    ({ disposeMethod, disposed, collected }) => disposeMethod && !disposed && collected > 0,
  );
  return lost.map(({ label: _, ...group }) =>
    instanceLeak({ ...group, alive: 0 }, sources, { holders: [], bytes: 0 }, group.collected),
  );
}
