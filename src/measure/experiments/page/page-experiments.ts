import { Native } from '../../../analysis/page/blink-nodes.js';
import { framesOf } from '../../../analysis/page/registrations.js';
import { within } from '../../../lifecycle/time-limit.js';
import { errorMessage } from '../../../portable/errors.js';
import type { LoopOptions } from '../../options.js';
import type { Pacer } from '../../pacer.js';
import { UNSAFE_ADVICE } from '../lies.js';
import { type Target, toReceivers } from '../targets.js';
import { TrialEnded } from '../trial.js';
import { testChildCount, testLengthCheck, testSlicing } from './dom-limits.js';
import { testCapacity } from './page-capacity.js';
import { mayExpire, testExpiry } from './page-expiry.js';
import { NOT_SEALED, type PageLab } from './page-lab.js';
import { PageTrial } from './page-trial.js';
import { describeHeld, SealCheck } from './seal-check.js';

/** How long the lab may take to end. A page that is in an endless loop never answers. */
const ENDING_MS = 2000;

/**
 * Finds who adds to each target, and whether it expires or has a limit. A failure leaves the targets undecided.
 * Resolves to whether the page was touched, in which case it stays sealed until the caller lifts the seal.
 */
export async function testPage(pacer: Pacer, lab: PageLab, targets: Target[], options: LoopOptions): Promise<boolean> {
  for (const { named, outcome } of targets) {
    const entries = Math.round(pacer.iteration * Math.min(1, named.facts.entryRate ?? 0));
    if (named.facts.untestable && entries > 0) outcome.tried = { entries };
  }
  if (!options.allowed?.writes) return false;
  const file = options.snapshotFile(0).replace(/[^\\/]*$/, 'experiment.heapsnapshot');
  const trial = new PageTrial(pacer, lab, file, targets);
  const open = (): Target[] => targets.filter(({ outcome }) => !outcome.limit && !outcome.unfinished);
  try {
    await watch(trial, targets);
    await runExperiments(trial, open, options.allowed.unsafe ? undefined : new SealCheck(trial));
  } catch (error) {
    const unfinished = options.signal?.aborted ? 'it was interrupted' : await describeEnd(error, trial);
    for (const { outcome } of open()) outcome.unfinished = unfinished;
  }
  await within(ENDING_MS, lab('end')).catch(() => {});
  return true;
}

async function runExperiments(trial: PageTrial, open: () => Target[], seal: SealCheck | undefined): Promise<void> {
  const movesClock = await mayExpire(trial.lab, open());
  // If no false time or number is needed, the page is not sealed and keeps its document.
  if (!movesClock && !open().some(({ containers, attacher }) => containers.length > 0 || attacher)) return;
  await seal?.close(open());
  if (movesClock && open().length > 0) await testExpiry(trial, open());
  await seal?.afterExpiry(open());
  for (const test of [testCapacity, testSlicing, testChildCount, testLengthCheck]) await test(trial, open());
  await seal?.conclude(open());
}

/** Completes "the test for a limit did not finish: …". */
async function describeEnd(error: unknown, trial: PageTrial): Promise<string> {
  if (errorMessage(error).includes(NOT_SEALED)) return `${NOT_SEALED}; ${UNSAFE_ADVICE}`;
  const how = `the page or the scenario ${error instanceof TrialEnded && error.why === 'hung' ? 'hung' : 'failed'}`;
  const report = await trial.lab('sealReport').catch(() => undefined);
  if (report?.count) return `${how} after the seal held back ${describeHeld(report.held)}; ${UNSAFE_ADVICE}`;
  return `${how} during an experiment, as when a session ends with the clock moved on`;
}

async function watch(trial: PageTrial, targets: Target[]): Promise<void> {
  const receivers = toReceivers(targets.map(({ named }) => named));
  const attached = targets.filter(({ named: { growth, suspect } }) =>
    suspect.members.some((node) => growth.holders.references.blink?.kinds[node] === Native.attached),
  );
  if (receivers.length + attached.length === 0) return;
  await trial.lab('watch', receivers);
  await trial.lab('catchWrites', true);
  if (targets.some(({ named: { facts } }) => facts.untestable && facts.hasContainer)) await trial.lab('catchCopies');
  await trial.add(1);
  await trial.lab('attacher');
  if (attached.length > 0) await trial.add(1);
  const [writers, attacher] = [await trial.lab('writers'), await trial.lab('attacher')];
  for (const target of targets) {
    if (attacher && attached.includes(target)) target.attacher = framesOf(attacher);
    else target.writers = target.at.map((at) => writers[at] && framesOf(writers[at]));
  }
}
