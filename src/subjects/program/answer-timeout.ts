import { Interrupted } from '../../measure/pacer.js';
import { InputError } from '../../portable/errors.js';

const CHECK_EVERY_MS = 250;
/** A snapshot of a heap of several GB takes minutes. */
const SNAPSHOT_LIMIT_MS = 1_200_000;
/** The time to answer after Ctrl+C, unless a snapshot is being taken. Settling takes up to 4 s. */
const STOPPING_LIMIT_MS = 5000;

/** Limits the wait for another process's answer. */
export class AnswerTimeout {
  constructor(
    private readonly timeoutMs: number,
    private readonly stopping?: AbortSignal,
  ) {}

  /** Counts timer ticks, not elapsed time, so that the other process is not blamed when this one was busy. */
  wait<Value>(reply: Promise<Value>, inSnapshot: () => boolean, complaint: (ms: number) => string): Promise<Value> {
    return new Promise((resolve, reject) => {
      let waitedMs = 0;
      const timer = setInterval(() => {
        waitedMs += CHECK_EVERY_MS;
        const stopped = this.stopping?.aborted;
        const limitMs = stopped ? STOPPING_LIMIT_MS : Math.max(this.timeoutMs, STOPPING_LIMIT_MS);
        if (waitedMs < limitMs || (waitedMs < SNAPSHOT_LIMIT_MS && inSnapshot())) return;
        clearInterval(timer);
        reject(stopped ? new Interrupted() : new InputError('NO_ANSWER', complaint(waitedMs)));
      }, CHECK_EVERY_MS);
      reply.then(resolve, reject).finally(() => clearInterval(timer));
    });
  }
}
