import { Native } from '../../../analysis/page/blink-nodes.js';
import { framesOf } from '../../../analysis/page/registrations.js';
import type { Tested } from '../../../measure/experiments/test-suspects.js';
import type { Named } from '../../../measure/named.js';
import type { LoopOptions } from '../../../measure/options.js';
import type { Pacer } from '../../../measure/pacer.js';
import type { PageLab } from './page-lab.js';
import { PageTrial, type Target } from './page-trial.js';
import { testCapacity, testChildCount, testLengthCheck, testSlicing } from './test-page-caps.js';
import { mayExpire, testExpiry } from './test-page-expiry.js';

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
    for (const test of [testCapacity, testSlicing, testChildCount, testLengthCheck]) await test(trial, open());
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
