import path from 'node:path';
import { projectAcceptance } from '../analysis/acceptance.js';
import { loadSettings } from '../analysis/load-config.js';
import { unreported, withLeftovers } from '../scan/leftovers.js';
import { measure } from '../scan/measure.js';
import type { GrowthJob, SubjectCalls } from './analyst-protocol.js';
import type { Outcome } from './leak-error.js';
import { toOutcome } from './message.js';
import { withMockHint } from './mock-hint.js';
import { prepareGraph } from './test-roots.js';

export async function measureGrowth(job: GrowthJob, subject: SubjectCalls): Promise<Outcome> {
  const accept = projectAcceptance(job.acceptance);
  const measured = await measure(subject, {
    ...job.choices,
    name: job.name,
    prepare: prepareGraph,
    root: loadSettings().root,
    snapshotFile: (number) => path.join(job.folder, `s${number}.heapsnapshot`),
  });
  let { result } = measured;
  if (result.verdict !== 'failed') result = withLeftovers(measured, unreported(measured, await subject.leftovers()));
  return toOutcome(accept({ ...result, leaks: result.leaks.map(withMockHint) }), measured.sources);
}
