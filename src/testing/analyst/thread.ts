// The thread that `consult` starts.
import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../portable/errors.js';
import type { Job, SubjectCalls, SubjectReply } from './protocol.js';

const calls = new Map<number, (reply: SubjectReply) => void>();
let lastId = 0;
parentPort?.on('message', (reply: SubjectReply) => {
  calls.get(reply.id)?.(reply);
  calls.delete(reply.id);
});

const remote =
  (method: keyof SubjectCalls) =>
  (...args: unknown[]) =>
    new Promise<never>((resolve, reject) => {
      calls.set(++lastId, (reply) =>
        'value' in reply ? resolve(reply.value as never) : reject(new InputError('FUNCTION_FAILED', reply.failure)),
      );
      parentPort?.postMessage({ id: lastId, method, args });
    });

async function work(job: Job): Promise<unknown> {
  if (job.kind === 'leftovers') return (await import('./explain-leftovers.js')).explainLeftovers(job);
  if (job.kind === 'sandboxes') return (await import('./held-sandboxes.js')).findHeldSandboxes(job);
  return (await import('./measure-growth.js')).measureGrowth(job, {
    advance: remote('advance'),
    vitals: remote('vitals'),
    settle: remote('settle'),
    post: remote('post'),
    beginMeasuring: remote('beginMeasuring'),
    capture: remote('capture'),
    scripts: remote('scripts'),
    leftovers: remote('leftovers'),
  });
}

work(workerData as Job).then((answer) => parentPort?.postMessage({ json: JSON.stringify(answer) }));
