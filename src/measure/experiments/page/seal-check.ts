// The seal changes what a page sees. A suspect that it keeps from growing would seem to have a limit, and one whose
// sweeper waits for a server would seem to have none.

import { gain } from '../capacity.js';
import { UNSAFE_ADVICE } from '../lies.js';
import type { Target } from '../targets.js';
import type { SealReport } from './page-lab.js';
import type { PageTrial } from './page-trial.js';

/** Two answers to a request show which of its values change. */
const RECORDED_ENTRIES = 2;
const MAX_NAMED = 3;

/** Completes "the seal held back …". */
export function describeHeld(held: SealReport['held']): string {
  if (held.length === 0) return "the page's requests and answered them from recordings";
  const names = held.slice(0, MAX_NAMED).map(({ what }) => what);
  return new Intl.ListFormat('en').format(held.length > MAX_NAMED ? [...names, 'more'] : names);
}

/** Seals a page, and leaves undecided the suspects whose test the seal has spoilt. */
export class SealCheck {
  #unrecorded = 0;

  constructor(private readonly trial: PageTrial) {}

  async close(targets: Target[]): Promise<void> {
    const { trial } = this;
    await trial.lab('record');
    await trial.add(RECORDED_ENTRIES);
    await trial.lab('seal');
    await this.#checkGrowth(targets);
  }

  /** A timer that was fired early may have asked for something, such as a new token, that the page cannot do without. */
  async afterExpiry(targets: Target[]): Promise<void> {
    if ((await this.trial.lab('sealReport')).unrecorded > this.#unrecorded) await this.#checkGrowth(targets);
  }

  /** A page may drop a collection's entries on a server's answer, but not what the browser holds, such as a listener. */
  async conclude(targets: Target[]): Promise<void> {
    const missed = (await this.trial.lab('sealReport')).held.filter(({ isMissed }) => isMissed);
    if (missed.length === 0) return;
    for (const { named, outcome } of targets)
      if (named.facts.hasContainer || named.facts.untestable)
        outcome.unfinished = `the seal held back ${describeHeld(missed)}, whose result the page needed; ${UNSAFE_ADVICE}`;
  }

  async #checkGrowth(targets: Target[]): Promise<void> {
    const { trial } = this;
    if (targets.length === 0) return;
    const [before, after] = [await trial.lab('read'), await trial.add(2)];
    const hasGrown = (at: number): boolean => gain(before[at], after[at]) > 0;
    const unconfirmed = targets.filter(({ containers }) => containers.length === 0 || !containers.every(hasGrown));
    const needsSnapshots = unconfirmed.length > 0 && (await trial.lab('sealReport')).count > 0;
    const stopped = needsSnapshots ? await trial.flatDuring(unconfirmed) : [];
    const { held, unrecorded } = await trial.lab('sealReport');
    this.#unrecorded = unrecorded;
    for (const { outcome } of stopped)
      outcome.unfinished = `it stopped growing when the seal held back ${describeHeld(held)}; ${UNSAFE_ADVICE}`;
  }
}
