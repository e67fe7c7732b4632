import { Worker } from 'node:worker_threads';
import { answer, type Request } from '../../portable/channel.js';
import { errorMessage, InputError } from '../../portable/errors.js';
import { builtFile } from '../../runtime/own-files.js';
import type { AnalystMessage, Job, SubjectCalls } from './protocol.js';

/** The analysis finds this class by name, and starts retaining paths at the variables that `fn` captures. */
class LeakhoundCall {
  constructor(readonly fn: unknown) {}
}

const waiting = new Set<object>();

/** Keeps the checked function, and whatever awaits the check, reachable from a root while the check runs. */
export async function rooted<T>(fn: unknown, check: Promise<T>): Promise<T> {
  const call = [new LeakhoundCall(fn), check];
  waiting.add(call);
  try {
    return await check;
  } finally {
    waiting.delete(call);
  }
}

/** Owns the worker and its pending messages. The class name keeps them out of the findings. */
class LeakhoundAnalyst {
  readonly worker: Worker;

  constructor(
    job: Job,
    readonly subject: SubjectCalls | undefined,
  ) {
    // Preloads belong to the test and are dropped, unless Yarn's Plug'n'Play needs them to resolve our dependencies.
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
 * Runs a job on a worker thread, which may call `subject` meanwhile. The current thread is unsuitable: it has the
 * test's mocks and fake timers, and a graph in its heap would be measured along with the test.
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
        // The answer arrives as JSON, so that under Jest its arrays and objects belong to the test's realm.
        if ('json' in message) resolve(JSON.parse(message.json) as Answer);
        else void analyst.serve(message);
      });
    });
  } finally {
    await analyst.worker.terminate();
  }
}
