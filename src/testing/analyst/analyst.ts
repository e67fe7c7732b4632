import { Worker } from 'node:worker_threads';
import { answer, type Request } from '../../portable/channel.js';
import { errorMessage, InputError } from '../../portable/errors.js';
import { builtFile } from '../../runtime/own-files.js';
import type { AnalystMessage, Job, SubjectCalls } from './protocol.js';

/** The analysis knows this class by name, and starts paths at the variables that the function captures. */
class LeakhoundCall {
  constructor(readonly fn: unknown) {}
}

const waiting = new Set<object>();

/** Makes the function under check, and whoever awaits the check, count as alive while it runs. */
export async function rooted<T>(fn: unknown, check: Promise<T>): Promise<T> {
  const call = [new LeakhoundCall(fn), check];
  waiting.add(call);
  try {
    return await check;
  } finally {
    waiting.delete(call);
  }
}

/** The thread, and the messages on their way, stay out of the findings by hanging from this. */
class LeakhoundAnalyst {
  readonly worker: Worker;

  constructor(
    job: Job,
    readonly subject: SubjectCalls | undefined,
  ) {
    // Yarn's Plug'n'Play resolves our dependencies through preloads. Otherwise those are the test's own.
    const preloads = process.versions.pnp ? {} : { NODE_OPTIONS: '' };
    this.worker = new Worker(builtFile('src/testing/analyst/thread.js'), {
      workerData: job,
      env: { ...process.env, NODE_V8_COVERAGE: '', ...preloads },
      execArgv: [],
    });
  }

  async serve(request: Request<SubjectCalls>): Promise<void> {
    this.worker.postMessage(await answer(request, [this.subject]));
  }
}

/**
 * Has a job done on another thread, which may call on `subject` meanwhile. This thread has the test's mocks and fake
 * timers, and a graph in its heap would be measured along with the test.
 */
export async function consult<Answer>(job: Job, subject?: SubjectCalls): Promise<Answer> {
  const analyst = new LeakhoundAnalyst(job, subject);
  try {
    return await new Promise<Answer>((resolve, reject) => {
      const fail = (cause: unknown) =>
        reject(
          new InputError('NOT_ANALYSED', `leakhound could not check "${job.name}": ${errorMessage(cause)}`, { cause }),
        );
      analyst.worker.on('error', fail).on('exit', () => fail('its thread ended early'));
      analyst.worker.on('message', (message: AnalystMessage) => {
        // As JSON, so that under Jest the result's arrays and objects are of the test's realm.
        if ('json' in message) resolve(JSON.parse(message.json) as Answer);
        else void analyst.serve(message);
      });
    });
  } finally {
    await analyst.worker.terminate();
  }
}
