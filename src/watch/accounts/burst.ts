// A burst watches writes and new resources for a moment, to find the containers and the lines that may be leaking.
import { type OpenResource, watchResources } from '../../runtime/resources.js';
import { LeakhoundWriteWatch } from '../../runtime/writes/write-watch.js';
import { LeakhoundContainerAccount } from './containers.js';

/** A container that is written to again after this share of the burst has outlived the request that made it. */
const LASTING_SHARE = 0.2;
/** The table of first writes takes about 30 bytes for each. */
const MAX_WRITES = 100_000;

export class LeakhoundBurst {
  readonly #found: LeakhoundContainerAccount[] = [];
  readonly #resources = watchResources({ sampleStacks: true });
  readonly #writes: LeakhoundWriteWatch;

  /** `known` has the containers that already have an account. Those that the burst finds are added to it. */
  constructor(lengthMs: number, known: WeakSet<object>) {
    this.#writes = new LeakhoundWriteWatch(lengthMs * LASTING_SHARE, MAX_WRITES);
    this.#writes.onFollow = (container, stack, args) => {
      if (known.has(container)) return;
      known.add(container);
      this.#found.push(new LeakhoundContainerAccount(container, stack, args));
    };
  }

  /** Takes every wrapper and hook off. */
  end(): { containers: LeakhoundContainerAccount[]; opened: OpenResource[] } {
    this.#writes.stop();
    try {
      return { containers: this.#found, opened: this.#resources.list() };
    } finally {
      this.#resources.stop();
    }
  }
}
