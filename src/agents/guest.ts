// Sent as one script into a process that `attach --watch-writes` measures. Only the inspector session holds it.
import timers from 'node:timers';
import { now } from '../runtime/event-loop.js';
import { knownIds } from '../runtime/experiments/mirror.js';
import { closeLocalSession } from '../runtime/inspector.js';
import { LeakhoundWriteLab } from '../runtime/writes/write-lab.js';

const { clearInterval, setInterval } = timers;

/** The process cannot tell that a connection has dropped, so the guest stops watching after this long with no call. */
const LEASE = { ms: 3000, checks: 3 };

/** Pausing is safe here, because the remote session is leakhound's own and resumes each pause. */
class LeakhoundGuestLab extends LeakhoundWriteLab {
  protected override mayPause(): boolean {
    return true;
  }

  /** The guest runs no experiment, so no error is its doing. */
  errors(): number {
    return 0;
  }
}

export class LeakhoundGuest {
  readonly #lab = new LeakhoundGuestLab();
  #missed = 0;
  #calledAt = now();
  // Several checks must be missed: after a long pause, the first check runs before the calls that were waiting.
  readonly #check = setInterval(() => {
    this.#missed = now() - this.#calledAt > LEASE.ms / LEASE.checks ? this.#missed + 1 : 0;
    if (this.#missed >= LEASE.checks) this.#lab.endWrites();
    if (this.#missed >= 20 * LEASE.checks) this.leave();
  }, LEASE.ms / LEASE.checks).unref();

  call(method: keyof LeakhoundWriteLab | 'renew', args: unknown[]): unknown {
    const answer = method === 'renew' ? undefined : Reflect.apply(this.#lab[method], this.#lab, args);
    this.#calledAt = now();
    return answer;
  }

  leave(): void {
    clearInterval(this.#check);
    this.#lab.endWrites();
    this.#lab.watch([]);
    knownIds.clear();
    closeLocalSession();
  }
}
