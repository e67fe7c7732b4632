// The thread that `consult` starts.
import { parentPort, workerData } from 'node:worker_threads';
import { BASIC_CALLS } from '../../measure/subject.js';
import { forward, LeakhoundCaller, type Reply } from '../../portable/channel.js';
import { InputError } from '../../portable/errors.js';
import type { Job, SubjectCalls } from './protocol.js';

const caller = new LeakhoundCaller<SubjectCalls>(
  (request) => parentPort?.postMessage(request),
  (failure) => new InputError('FUNCTION_FAILED', failure),
);
parentPort?.on('message', (reply: Reply) => caller.receive(reply));

async function work(job: Job): Promise<unknown> {
  if (job.kind === 'leftovers') return (await import('./explain-leftovers.js')).explainLeftovers(job);
  if (job.kind === 'sandboxes') return (await import('./held-sandboxes.js')).findHeldSandboxes(job);
  const subject = forward<SubjectCalls>(
    [...BASIC_CALLS, 'advance', 'beginMeasuring', 'leftovers'],
    caller.call.bind(caller),
  );
  return (await import('./measure-growth.js')).measureGrowth(job, subject);
}

work(workerData as Job).then((answer) => parentPort?.postMessage({ json: JSON.stringify(answer) }));
