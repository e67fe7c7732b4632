// Open handles, descriptors and intervals. Their totals are read all the time, and the lines that open them in bursts.
import fs from 'node:fs/promises';
import { isMainThread } from 'node:worker_threads';
import type { ResourceTally } from '../../analysis/inventory/inventory.js';
import { groupResources } from '../../runtime/resources/group-resources.js';
import type { OpenResource } from '../../runtime/resources.js';
import { LeakhoundSeries } from '../series.js';

/** The most lines, and resources of each, that are followed. */
const MAX = { lines: 40, resources: 200 };
/** Counting takes time for each resource, so it is done only this often. */
const COUNT_SECONDS = 4;

const { readdir } = fs;
const { getActiveResourcesInfo } = process;

function isOpen(ref: WeakRef<object> | undefined): boolean {
  const resource = ref?.deref() as { _destroyed?: boolean; destroyed?: boolean; exitCode?: unknown } | undefined;
  // A bare descriptor has no object that could tell.
  return !ref || (resource !== undefined && !resource._destroyed && !resource.destroyed && resource.exitCode == null);
}

/** The resources that one line opened during bursts, and that are still open. */
export class LeakhoundOpenerAccount {
  readonly counts = new LeakhoundSeries();
  refs: (WeakRef<object> | undefined)[] = [];
  /** How many the line opened in a second of the latest burst and left open at its end. */
  perSecond = 0;

  /** Its description has no path or address, since those may be a user's data. */
  constructor(readonly tally: ResourceTally) {}
}

export class LeakhoundResourceAccounts {
  /** The descriptors of the process or, where those cannot be counted, the handles of this thread. */
  readonly total = new LeakhoundSeries();
  readonly sockets = new LeakhoundSeries();
  readonly openers = new Map<string, LeakhoundOpenerAccount>();
  #countedAt = Number.NEGATIVE_INFINITY;

  read(seconds: number): void {
    if (seconds - this.#countedAt < COUNT_SECONDS) return;
    this.#countedAt = seconds;
    for (const [key, opener] of this.openers) {
      opener.refs = opener.refs.filter(isOpen);
      opener.counts.add(seconds, opener.refs.length);
      if (opener.refs.length === 0) this.openers.delete(key);
    }
    const active = getActiveResourcesInfo().filter((type) => type !== 'Timeout' && type !== 'Immediate');
    this.sockets.add(seconds, active.filter((type) => type === 'TCPSocketWrap').length);
    const descriptors =
      isMainThread && process.platform === 'linux' ? readdir('/proc/self/fd') : Promise.resolve(active);
    void descriptors.catch(() => active).then(({ length }) => this.total.add(seconds, length));
  }

  /** Takes over what a burst of so many seconds has left open. Timeouts end by themselves, and clients their sockets. */
  add(opened: readonly OpenResource[], seconds: number, burstSeconds: number): void {
    const own = opened.filter(
      ({ type, accepted, pooled, stack }) => type !== 'timeout' && !accepted && !pooled && stack.length > 0,
    );
    for (const [key, group] of groupResources(own)) {
      const { ref: _, description, ...first } = group[0];
      const shown = first.type === 'interval' ? description : description.replace(/ (→|on) .*/s, '');
      const opener =
        this.openers.get(key) ?? new LeakhoundOpenerAccount({ ...first, description: shown, key, count: 0 });
      if (!this.openers.has(key) && this.openers.size >= MAX.lines) continue;
      if (!this.openers.has(key)) opener.counts.add(seconds - burstSeconds, 0);
      this.openers.set(key, opener);
      opener.refs = [...opener.refs, ...group.map(({ ref }) => ref)].slice(0, MAX.resources);
      opener.perSecond = group.length / burstSeconds;
    }
  }
}
