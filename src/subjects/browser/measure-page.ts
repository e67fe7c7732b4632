import { resourceCounts } from '../../analysis/growth/growing-resources.js';
import { gainOf, type Measurement } from '../../analysis/growth/suspects.js';
import { cureFor } from '../../analysis/hints/rules/browser-hold.js';
import { handlesIn, leaveOutBrowser } from '../../analysis/page/browser-links.js';
import { isBrowsersOwn, isLatestState, smallRecordsHolder } from '../../analysis/page/page-suspects.js';
import type { PageLab } from '../../measure/experiments/page/page-lab.js';
import { type Measured, type MeasureOptions, measure } from '../../measure/measure.js';
import { EVERYTHING, NOTHING } from '../../measure/options.js';
import type { Subject } from '../../measure/subject.js';
import { formatAmount } from '../../portable/quantities.js';
import type { Leak, Result } from '../../result/result.js';
import { significant } from '../../result/significant.js';

/** This many iterations load a view's lazy code and data. V8 resizes a class's instances after the seventh. */
const WARMUP = 8;
const COVERED = "Covered: the page's heap, DOM, timers and object URLs.";

export interface PageOptions extends MeasureOptions {
  /** `false` keeps suspects from being tested. */
  experiments?: boolean;
  /** Runs the experiments with no seal around the page. */
  unsafeExperiments?: boolean;
}

/** Measures a page by the loop that measures everything else. It never rejects. */
export async function measurePage(subject: Subject, lab: PageLab, options: PageOptions): Promise<Measured> {
  let errors: number | undefined;
  const countErrors = async (): Promise<void> => {
    errors ??= await lab('uncaughtErrors').catch(() => undefined);
  };
  const routerRecords = new Set<string>();
  const measured = await measure(subject, {
    ...options,
    page: true,
    warmup: options.warmup ?? WARMUP,
    snapshots: 'always',
    ...(options.experiments === false
      ? { allowed: NOTHING, whyUntested: 'experiments are off' }
      : { allowed: { ...EVERYTHING, unsafe: options.unsafeExperiments } }),
    prepare: leaveOutBrowser,
    dismiss(suspect, series, holders) {
      if (isBrowsersOwn(suspect, series) || isLatestState(suspect, series)) return true;
      const holder = hasNavigated(series) && smallRecordsHolder(suspect, series, holders);
      if (holder) routerRecords.add(holder);
      return Boolean(holder);
    },
    // The errors are counted before the first call, because those that an experiment causes are not the page's.
    pageLab: (method, ...args) => countErrors().then(() => lab(method, ...args)),
  });
  // A seal that cannot be lifted stays, and what uses the page next fails with its own message.
  if (measured.disturbed) await lab('liftSeal').catch(() => {});
  if (measured.busy || measured.result.verdict === 'failed') return measured;
  await countErrors();
  const { result } = measured;
  const warnings = [
    ...describeHandles(measured),
    ...(errors
      ? [`The page threw ${formatAmount(errors, 'uncaught error')}, so an error path may be what was measured.`]
      : []),
  ];
  const notes = [
    ...(result.notes ?? []),
    ...Array.from(routerRecords, (holder) => `${holder} keeps a few bytes for each navigation, which is not counted.`),
  ];
  const reason = result.reason?.replace(/Covered: .*/, COVERED);
  const leaks = withoutRepeats(result.leaks).map((leak) => asPageResource(leak, measured));
  return {
    ...measured,
    result: {
      ...result,
      reason,
      leaks,
      ...(notes.length > 0 && { notes }),
      ...(warnings.length > 0 && { warnings }),
    } satisfies Result,
  };
}

const hasNavigated = (series: readonly Measurement[]): boolean =>
  gainOf(series.map(({ inventory }) => inventory?.navigations ?? 0)) > 0;

/** The console is emptied before each snapshot, so what the inspector holds more of is the driver's. */
function describeHandles({ growth }: Measured): string[] {
  const counts = growth?.series.map(({ graph }) => handlesIn(graph)) ?? [];
  const rate = growth ? gainOf(counts) / growth.iterations : 0;
  if (rate < 0.5) return [];
  return [
    `The scenario keeps ${formatAmount(Math.round(rate), 'element handle')} from each iteration, as page.$ and waitForSelector ` +
      "return them. What only they hold is not the page's leak, and was left out. Use locators, or dispose of the handles.",
  ];
}

/** A timer or a frame request that holds objects shows both among those that are pending and in the snapshots. */
function withoutRepeats(leaks: Leak[]): Leak[] {
  const starts = leaks.flatMap((leak) =>
    leak.kind === 'resource' ? [] : leak.holders.map(({ steps }) => steps[0].text),
  );
  return leaks.filter((leak) => leak.kind !== 'resource' || !starts.includes(leak.holders[0].text));
}

/** Gives a resource its call as the line to change, and an object URL the bytes that the browser keeps for it. */
function asPageResource(leak: Leak, { confirmed }: Measured): Leak {
  if (leak.kind !== 'resource') return leak;
  const { createdAt, ...rest } = leak;
  const placed = {
    ...rest,
    hint: cureFor(leak.holders[0].text) ?? leak.hint,
    ...(createdAt && { addedAt: createdAt }),
  };
  const named = confirmed.find(({ growth, suspect: { resources } }) => {
    const [frame] = growth.sources.stack(resources[0]?.stack ?? []);
    return resources[0]?.type === leak.resourceType && JSON.stringify(frame) === JSON.stringify(createdAt?.[0]);
  });
  const [tally] = named?.suspect.resources ?? [];
  if (!named || !tally.bytes || !leak.perIteration) return placed;
  const each = tally.bytes / (resourceCounts(named.growth.series, tally).at(-1) ?? 1);
  const perIteration = { ...leak.perIteration, bytes: significant(each * leak.perIteration.count) };
  return { ...placed, bytes: Math.round(each * leak.count), perIteration };
}
