import path from 'node:path';
import { unreported, withLeftovers } from '../../measure/leftovers.js';
import { measure } from '../../measure/measure.js';
import type { Subject } from '../../measure/subject.js';
import { projectAcceptance } from '../../project/acceptance.js';
import { loadSettings } from '../../project/load-config.js';
import type { Outcome } from '../leak-error.js';
import { toOutcome } from './message.js';
import { withMockHint } from './mock-hint.js';
import type { GrowthJob, SubjectCalls } from './protocol.js';
import { prepareGraph } from './test-roots.js';

export async function measureGrowth(job: GrowthJob, subject: SubjectCalls): Promise<Outcome> {
  const accept = projectAcceptance(job.acceptance);
  const measured = await measure(subject as Subject, {
    ...job.choices,
    name: job.name,
    // Snapshots are required, because the test's own thread is neither frozen nor sampled throughout.
    snapshots: 'always',
    whyUntested: 'findGrowth runs no experiments, though `leakhound scan` does',
    prepare: prepareGraph,
    root: loadSettings().root,
    snapshotFile: (number) => path.join(job.folder, `s${number}.heapsnapshot`),
  });
  let { result } = measured;
  if (result.verdict !== 'failed') result = withLeftovers(measured, unreported(measured, await subject.leftovers()));
  return toOutcome(accept({ ...result, leaks: result.leaks.map(withMockHint) }), measured.sources);
}
