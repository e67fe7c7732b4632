import { Native } from '../../../analysis/page/blink-nodes.js';
import { pageStartOfPile } from '../../../analysis/page/page-suspects.js';
import { framesOf } from '../../../analysis/page/registrations.js';
import type { TestResult } from '../../../measure/experiments/targets.js';
import type { Tested } from '../../../measure/experiments/test-suspects.js';
import type { Named } from '../../../measure/named.js';
import type { LoopOptions } from '../../../measure/options.js';
import type { Pacer } from '../../../measure/pacer.js';
import { ENTRIES, PageCapacity } from './page-capacity.js';
import type { PageLab } from './page-lab.js';
import { CONFIRMING, PageTrial } from './page-trial.js';

const MINUTE = 60_000;
/** What stays longer than an hour stays for as long as most tabs are open. */
const LIFETIMES_MS = [MINUTE, 10 * MINUTE, 60 * MINUTE];

/** One suspect under test. `at` has the positions of its receivers among all that the lab watches. */
interface Target extends TestResult {
  at: number[];
  containers: number[];
}

/** Finds who adds to each suspect, and whether it expires or has a limit. What goes wrong in it decides nothing. */
export async function testPageSuspects(
  lab: PageLab,
  pacer: Pacer,
  chosen: Named[],
  options: LoopOptions,
): Promise<Tested & { isCutShort?: boolean }> {
  let next = 0;
  const targets = chosen.map((named): Target => {
    const at = named.receivers.map(() => next++);
    const containers = at.filter((_, index) => named.receivers[index].entries !== undefined);
    const entries = Math.round(pacer.iteration * Math.min(1, named.facts.entryRate ?? 0));
    const outcome = named.facts.untestable && entries > 0 ? { tried: { entries } } : {};
    return { named, at, containers, outcome, boundedNodes: [] };
  });
  if (!options.allowed?.writes) return { results: targets, disturbed: false };
  const file = options.snapshotFile(0).replace(/[^\\/]*$/, 'experiment.heapsnapshot');
  const trial = new PageTrial(pacer, lab, file, chosen);
  let isCutShort = false;
  try {
    await watch(trial, targets);
    const open = (): Target[] => targets.filter(({ outcome }) => !outcome.limit);
    if (await mayExpire(lab, targets)) await testExpiry(trial, targets);
    await testCapacity(trial, open());
    await testSlicing(trial, open());
    await testChildCount(trial, open());
  } catch {
    // The suspects stand as far as they were tested.
    isCutShort = true;
  }
  await lab('endExperiments').catch(() => {});
  return { results: targets, disturbed: true, isCutShort };
}

async function watch(trial: PageTrial, targets: Target[]): Promise<void> {
  const receivers = targets.flatMap(({ named: { growth, receivers } }) =>
    receivers.map(({ node, entries, property }) => ({
      id: growth.holders.graph.id(node),
      isContainer: entries !== undefined,
      property,
    })),
  );
  const attached = targets.filter(({ named: { growth, suspect } }) =>
    suspect.members.some((node) => growth.holders.references.blink?.kinds[node] === Native.attached),
  );
  if (receivers.length + attached.length === 0) return;
  await trial.lab('watch', receivers);
  await trial.lab('catchWrites', true);
  if (targets.some(({ named: { facts } }) => facts.untestable && facts.hasContainer)) await trial.lab('catchCopies');
  await trial.run(1);
  await trial.lab('attacher');
  if (attached.length > 0) await trial.run(1);
  const [writers, attacher] = [await trial.lab('writers'), await trial.lab('attacher')];
  for (const target of targets) {
    if (attacher && attached.includes(target)) target.attacher = framesOf(attacher);
    else target.writers = target.at.map((at) => writers[at] && framesOf(writers[at]));
  }
}

/** The delay of the timeouts that are all that keeps a suspect. */
function timeoutOf({ named: { growth, suspect, facts } }: Target): number | undefined {
  if (facts.resource === 'timeout') return suspect.resources[0].delayMs;
  const shape = facts.hasContainer ? undefined : growth.shapeOf(suspect);
  return shape && pageStartOfPile(growth, shape)?.timeoutMs;
}

/** What the browser holds stays until the page takes it back, and only a timer would do that unasked. */
async function mayExpire(lab: PageLab, targets: Target[]): Promise<boolean> {
  if (targets.some(({ named: { facts } }) => facts.hasContainer || facts.untestable || !facts.entryRate)) return true;
  return (await lab('pending')).some(({ type }) => type === 'timeout' || type === 'interval');
}

/** Time is moved on in steps, what is due runs, and the page is used once more. */
async function testExpiry(trial: PageTrial, targets: Target[]): Promise<void> {
  const skip = async (ms: number): Promise<void> => {
    // Twice, for a sweeper that marks on one pass and removes on the next.
    for (const _ of [1, 2]) await trial.lab('skipTime', ms * 0.51);
  };
  const before = await trial.lab('read');
  const lifetimes = new Map<Target, number>();
  const steps = targets.some(({ containers }) => containers.length > 0) ? LIFETIMES_MS : LIFETIMES_MS.slice(-1);
  let skippedMs = 0;
  for (const ms of steps) {
    await skip(ms - skippedMs);
    skippedMs = ms;
    const after = await trial.run(1);
    const hasEmptied = (at: number): boolean => (after[at]?.size ?? 0) < (before[at]?.size ?? 0) / 2;
    for (const target of targets)
      if (!lifetimes.has(target) && target.containers.some(hasEmptied)) lifetimes.set(target, ms);
    if (lifetimes.size === targets.length) break;
  }
  const first = await trial.snapshot();
  for (const target of targets)
    if (target.named.facts.hasContainer) target.outcome.tried = { ...target.outcome.tried, ms: skippedMs };
  const all = targets.map(({ named }) => named);
  const shrunk = trial.shrunk(all, first);
  if (shrunk.length === 0) return;
  for (let entry = 0; entry < CONFIRMING; entry++) {
    await skip(skippedMs);
    await trial.run(1);
  }
  const level = trial.level(shrunk, first, await trial.snapshot());
  const expired = targets.filter(({ named }) => level.includes(named));
  const delays = targets.flatMap((target) => timeoutOf(target) ?? []);
  const hasCache = expired.some(({ named }) => named.facts.hasContainer);
  for (const target of expired) {
    // A short timeout ends a notice or an animation. A long one that is no cache's was meant to be cleared.
    if (!hasCache && (timeoutOf(target) ?? 0) >= MINUTE) continue;
    const latest = lifetimes.get(target) ?? skippedMs;
    const timed = Math.max(0, ...delays.filter((ms) => ms <= latest));
    target.outcome.limit = { kind: 'expiry', lifetimeMs: timeoutOf(target) || timed || latest };
  }
}

async function testCapacity(trial: PageTrial, targets: Target[]): Promise<void> {
  const containers = targets.flatMap((target) => target.containers);
  if (containers.length === 0) return;
  const experiment = new PageCapacity(trial, containers);
  await experiment.run();
  const { caps, gains } = experiment;
  for (const { containers, outcome } of targets)
    if (containers.some((at) => gains.has(at) && !caps.has(at)))
      outcome.tried = { ...outcome.tried, entries: ENTRIES.always };
  if (caps.size === 0) return;
  const first = await trial.snapshot();
  await experiment.runAtLimits();
  const all = targets.map(({ named }) => named);
  const level = trial.level(all, first, await trial.snapshot());
  for (const { named, containers, outcome } of targets) {
    // What the cached views hold in turn, such as their timers, stops with them.
    const [entries] = [...containers.flatMap((at) => caps.get(at) ?? []), ...caps.values()];
    if (level.includes(named)) outcome.limit = { kind: 'capacity', entries };
  }
}

/** For an array that is replaced on each change, and for the DOM that is drawn from one. */
async function testSlicing(trial: PageTrial, targets: Target[]): Promise<void> {
  if (!targets.some(({ named }) => named.facts.untestable)) return;
  await trial.lab('lowerSlices');
  await trial.run(2);
  const limits = await trial.lab('sliceLimits');
  if (limits.length === 0) return;
  const first = await trial.snapshot();
  await trial.run(CONFIRMING);
  const all = targets.map(({ named }) => named);
  const level = trial.level(all, first, await trial.snapshot());
  for (const { named, outcome } of targets)
    if (level.includes(named)) outcome.limit = { kind: 'capacity', entries: Math.max(...limits) };
}

/** For DOM that piles up in one element, whose children the page may count. */
async function testChildCount(trial: PageTrial, targets: Target[]): Promise<void> {
  if (!targets.some(({ attacher }) => attacher)) return;
  const errors = async (): Promise<number> => Object.values(await trial.lab('errors')).reduce((a, b) => a + b);
  const [least = 0, errorsBefore] = [await trial.lab('feignChildren'), await errors()];
  const stopsAt = async (count: number): Promise<boolean> => {
    const before = (await trial.lab('feignChildren', count)) ?? 0;
    await trial.run(1);
    // Code that threw before it came to the write has not shown a limit.
    return ((await trial.lab('feignChildren')) ?? 0) <= before && (await errors()) === errorsBefore;
  };
  if (least === 0 || !(await stopsAt(ENTRIES.always))) return;
  let [below, entries] = [least, ENTRIES.always];
  while (entries - below > 1) {
    const middle = Math.round(Math.sqrt(below * entries));
    [below, entries] = (await stopsAt(middle)) ? [below, middle] : [middle, entries];
  }
  const first = await trial.snapshot();
  for (let entry = 0; entry < CONFIRMING; entry++) await stopsAt(entries);
  const all = targets.map(({ named }) => named);
  const level = trial.level(all, first, await trial.snapshot());
  for (const { named, outcome } of targets) if (level.includes(named)) outcome.limit = { kind: 'capacity', entries };
}
