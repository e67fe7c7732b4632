import type { RegisteredRoute } from '../../portable/route-pattern.js';
import type { Receiver } from '../experiments/container-lab.js';
import { catchWrites, type Undo } from '../experiments/containers.js';
import { groupResources } from '../resources/group-resources.js';
import type { ResourceWatch } from '../resources.js';
import { LeakhoundAddedEntries } from './added-entries.js';
import { type RequestTally, tallyRequests } from './request-tally.js';
import { type LeakhoundRequest, LeakhoundServedRequests } from './served-requests.js';

/** A holder is a watched receiver, given by its position, or the resources that have a key in an inventory. */
export type WatchedHolder = number | string;

interface Watched {
  receiver: Receiver;
  ref: WeakRef<object> | undefined;
}

/** Records which request adds each entry to some holders. */
export class LeakhoundTriggerWatch {
  readonly #requests = new LeakhoundServedRequests();
  /** The request that opened each resource, by the resource's owner number. */
  readonly #openers: (LeakhoundRequest | undefined)[] = [];
  readonly #undos: Undo[] = [];
  readonly #readers: (() => (LeakhoundRequest | undefined)[])[];

  constructor(holders: (Watched | string)[], resources: ResourceWatch | undefined) {
    const since = resources?.mark();
    if (resources && holders.some((holder) => typeof holder === 'string'))
      this.#undos.push(resources.assignOwners(() => this.#openers.push(this.#requests.current) - 1));
    this.#readers = holders.map((holder) => {
      if (typeof holder !== 'string') return this.#watch(holder);
      return () =>
        (groupResources(resources?.list(since) ?? []).get(holder) ?? []).map(({ owner = -1 }) => this.#openers[owner]);
    });
  }

  #watch({ receiver, ref }: Watched): () => (LeakhoundRequest | undefined)[] {
    const added = new LeakhoundAddedEntries();
    const target = ref?.deref();
    if (target) this.#undos.push(catchWrites(target, this.#noteIn(added), receiver.property));
    return readerOf(added, ref, receiver.isContainer);
  }

  #noteIn(added: LeakhoundAddedEntries): (entry: unknown) => void {
    return (entry) => added.note(entry, this.#requests.current);
  }

  get served(): number {
    return this.#requests.all.length;
  }

  get isFull(): boolean {
    return this.#requests.isFull;
  }

  /** Whether a request has ended for which the framework gave no pattern. */
  get lacksPatterns(): boolean {
    return this.#requests.all.some(({ isOver, pattern, status }) => isOver && !pattern && status < 400);
  }

  stop(): void {
    for (const undo of this.#undos.splice(0)) undo();
    this.#requests.stop();
  }

  /** Call it after `stop`, once the work that was under way has ended. */
  tally(known: readonly RegisteredRoute[]): RequestTally {
    return tallyRequests(
      this.#requests.all,
      this.#readers.map((read) => read()),
      known,
    );
  }
}

/** The reader is made in a scope of its own, so that it does not keep the holder alive. */
const readerOf = (added: LeakhoundAddedEntries, ref: Watched['ref'], isContainer: boolean) => () =>
  added.stayedIn(ref?.deref(), isContainer);
