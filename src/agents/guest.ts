// Sent as one script into a process that `attach --watch-writes` measures. Only the inspector session holds it.
import timers from 'node:timers';
import { now } from '../runtime/event-loop.js';
import { knownIds } from '../runtime/experiments/mirror.js';
import { closeLocalSession } from '../runtime/inspector.js';
import { LeakhoundWriteLab } from '../runtime/writes/write-lab.js';

const { clearInterval, setInterval } = timers;

/** The process cannot tell that a connection has dropped, so the guest leaves when it has not been called for this long. */
const LEASE = { ms: 3000, checks: 3 };

/** The session from outside is our own, and ends each pause. */
class LeakhoundGuestLab extends LeakhoundWriteLab {
  protected override mayPause(): boolean {
    return true;
  }
}

export class LeakhoundGuest {
  readonly #lab = new LeakhoundGuestLab();
  #missed = 0;
  #calledAt = now();
  // After a pause of the whole process, the first check comes before the calls that have waited meanwhile.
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
