import timers from 'node:timers';
import { groupBy } from '../../portable/group-by.js';
import { fireTimer, MAX_STANDING, timerSite } from '../experiments/early-timers.js';
import type { Timeout } from '../resources/timers.js';
import type { OpenResource, ResourceWatch } from '../resources.js';

const { clearTimeout } = timers;

const timerOf = ({ ref }: OpenResource): Timeout | [] => (ref?.deref() as Timeout | undefined) ?? [];

/** Puts the program's timers back as they were when the seal was closed. */
export class LeakhoundSealedTimers {
  readonly #firstSerial: number;
  /** For each site, the timers that are not set per entry or iteration, with the fields that firing may clear. */
  readonly #standing = new Map<string, [Timeout, Partial<Timeout>][]>();

  constructor(private readonly resources: ResourceWatch) {
    this.#firstSerial = resources.mark();
    for (const [site, group] of groupBy(resources.listTimers(), ({ stack }) => timerSite(stack))) {
      const all = group.length <= MAX_STANDING ? group.flatMap(timerOf) : [];
      const fieldsOf = ({ _onTimeout, _idleTimeout }: Timeout): Partial<Timeout> => ({ _onTimeout, _idleTimeout });
      if (all.length > 0)
        this.#standing.set(
          site,
          all.map((timer) => [timer, fieldsOf(timer)]),
        );
    }
  }

  /** Fires each self-renewing timeout once more, so that its loop continues with a timer free of false values. */
  renewLoops(): void {
    for (const timer of this.#made(true).flatMap(timerOf)) {
      try {
        if (timer._repeat === null && !timer._destroyed) fireTimer(timer);
      } catch {
        // The callback ran under the seal, and its effects are about to be rolled back.
      }
    }
  }

  /** Clears the timers set under the seal, so that the work they deferred does not run after it. */
  clearNew(): void {
    for (const timer of this.#made(false).flatMap(timerOf)) clearTimeout(timer as unknown as NodeJS.Timeout);
  }

  /** Restarts the timers that fired or were cleared under the seal, since they have not done their real work yet. */
  restartOld(): void {
    const continued = new Set(this.#made(true).map(({ stack }) => timerSite(stack)));
    for (const [site, all] of this.#standing)
      for (const [timer, fields] of continued.has(site) ? [] : all)
        if (timer._destroyed) (Object.assign(timer, fields) as unknown as NodeJS.Timeout).refresh();
  }

  #made(isStanding: boolean): OpenResource[] {
    return this.resources
      .listTimers(this.#firstSerial)
      .filter(({ stack }) => this.#standing.has(timerSite(stack)) === isStanding);
  }
}
