import { Interrupted } from '../../measure/pacer.js';
import { InputError } from '../../portable/errors.js';

const LOOK_EVERY_MS = 250;
/** A snapshot of a heap of several GB takes minutes. */
const SNAPSHOT_LIMIT_MS = 1_200_000;
/** After Ctrl+C a process that is not taking a snapshot gets this long. Settling takes up to 4 s. */
const STOPPING_LIMIT_MS = 5000;

/** Limits the wait for another process's answer. */
export class AnswerTimeout {
  constructor(
    private readonly timeoutMs: number,
    private readonly stopping?: AbortSignal,
  ) {}

  /** Counts its own ticks and not the clock, so that time in which this process was busy is not held against the other. */
  wait<Value>(reply: Promise<Value>, inSnapshot: () => boolean, complaint: (ms: number) => string): Promise<Value> {
    return new Promise((resolve, reject) => {
      let waitedMs = 0;
      const timer = setInterval(() => {
        waitedMs += LOOK_EVERY_MS;
        const stopped = this.stopping?.aborted;
        const limitMs = stopped ? STOPPING_LIMIT_MS : Math.max(this.timeoutMs, STOPPING_LIMIT_MS);
        if (waitedMs < limitMs || (waitedMs < SNAPSHOT_LIMIT_MS && inSnapshot())) return;
        clearInterval(timer);
        reject(stopped ? new Interrupted() : new InputError('NO_ANSWER', complaint(waitedMs)));
      }, LOOK_EVERY_MS);
      reply.then(resolve, reject).finally(() => clearInterval(timer));
    });
  }
}
