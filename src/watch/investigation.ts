// Decides when to look for holders, and which of them are findings. It forces no collection and runs no experiment.
import { now } from '../runtime/event-loop.js';
import { PROOF } from '../verdict/proof.js';
import type { LeakhoundBurst } from './accounts/burst.js';
import type { LeakhoundContainerAccount } from './accounts/containers.js';
import { LeakhoundResourceAccounts } from './accounts/resources.js';
import { findSuspects, type Suspect } from './accounts/suspects.js';
import type { LeakhoundReporter } from './findings/reporter.js';
import type { LeakhoundMemory } from './memory.js';
import type { WatchSettings } from './options.js';
import { pause } from './pause.js';

/** The gap between bursts doubles from `firstGap` to `longestGap` seconds. A burst takes `share` of it, up to `longestMs`. */
const BURSTS = { firstGap: 16, longestGap: 600, share: 1 / 32, leastMs: 500, longestMs: 3000 };
/** A burst begins when the heap has gained this much since the last. */
const RISE_BYTES = 1e6;
/** Once this share of the room is used, there is no time to wait for the usual confirmation. */
const URGENT_SHARE = 0.2;
const MAX_CONTAINERS = 300;
/** The report on disk and the tracked instances are brought up to date this often. */
const REFRESH_SECONDS = 30;

const usesTracker = (): boolean => Object.hasOwn(globalThis, Symbol.for('leakhound.tracker.1'));

export class LeakhoundInvestigation {
  #containers: LeakhoundContainerAccount[] = [];
  readonly #known = new WeakSet<object>();
  readonly #resources = new LeakhoundResourceAccounts();
  #burst: LeakhoundBurst | undefined;
  #reporter: LeakhoundReporter | undefined;
  #lastBurst: { seconds: number; level: number; resources: number };
  #bursts = 0;
  #refreshedAt = Number.NEGATIVE_INFINITY;
  #isBusy = false;
  #isStopped = false;

  constructor(
    private readonly memory: LeakhoundMemory,
    private readonly settings: () => WatchSettings,
    private readonly fail: (error: unknown) => void,
  ) {
    this.#lastBurst = { seconds: Number.NEGATIVE_INFINITY, level: memory.heap.points[0].amount, resources: 0 };
  }

  /** `slowdown` is above 1 when the watch has backed off. */
  tick(slowdown: number): void {
    const seconds = now() / 1000;
    this.#containers = this.#containers.filter((account) => account.read(seconds));
    this.#resources.read(seconds);
    if (this.#isBusy) return;
    this.#isBusy = true;
    void this.#work(seconds, slowdown)
      .catch(this.fail)
      .finally(() => {
        this.#isBusy = false;
      });
  }

  stop(): void {
    this.#isStopped = true;
    this.#burst?.end();
    this.#burst = undefined;
    this.#reporter?.stop();
  }

  async #work(seconds: number, slowdown: number): Promise<void> {
    const { memory } = this;
    const { confirmMs, output } = this.settings();
    const [isUrgent, isNearLimit] = [memory.usedShare >= URGENT_SHARE, memory.isNearLimit];
    const suspects = findSuspects(memory, this.#containers, this.#resources, confirmMs / 1000);
    const isDue = ({ isConfirmed, kind }: Suspect): boolean =>
      isConfirmed || isNearLimit || (isUrgent && kind === 'container');
    const due = suspects.filter(isDue);
    const refreshes =
      seconds - this.#refreshedAt >= Math.min(REFRESH_SECONDS, confirmMs / 1000) && Boolean(output || usesTracker());
    if (due.length > 0 || isNearLimit || refreshes) {
      if (refreshes) this.#refreshedAt = seconds;
      this.#reporter ??= new (await import('./findings/reporter.js')).LeakhoundReporter(memory, this.settings);
      if (!this.#isStopped)
        await this.#reporter.review(due, { isNearLimit, refreshes, checksTracked: refreshes && usesTracker() });
    }
    const longest = Math.min(BURSTS.longestGap, Math.max(BURSTS.firstGap, confirmMs / 300));
    const gap = slowdown * Math.min(longest, BURSTS.firstGap * 2 ** Math.max(0, this.#bursts - 1));
    const isHurried = isUrgent && suspects.length === 0 && this.#bursts < 8;
    if (seconds - this.#lastBurst.seconds >= (isHurried ? BURSTS.firstGap : gap) && this.#hasRisen())
      await this.#runBurst(Math.min(BURSTS.longestMs, Math.max(BURSTS.leastMs, 1000 * gap * BURSTS.share)));
  }

  #hasRisen(): boolean {
    const last = this.#lastBurst;
    last.level = Math.min(last.level, this.memory.level);
    return this.memory.level - last.level >= RISE_BYTES || this.#resources.total.gain - last.resources >= PROOF.entries;
  }

  async #runBurst(lengthMs: number): Promise<void> {
    const { LeakhoundBurst } = await import('./accounts/burst.js');
    await pause();
    if (this.#isStopped) return;
    const began = now();
    this.#burst = new LeakhoundBurst(lengthMs, this.#known);
    await pause(lengthMs);
    const { containers = [], opened = [] } = this.#burst?.end() ?? {};
    const seconds = now() / 1000;
    [this.#burst, this.#bursts] = [undefined, this.#bursts + 1];
    this.#lastBurst = { seconds, level: this.memory.level, resources: this.#resources.total.gain };
    this.#resources.add(opened, seconds, seconds - began / 1000);
    // The accounts that have gained least make room, and a later burst may find them again.
    const older = this.#containers.sort((a, b) => b.sizes.gain - a.sizes.gain);
    const room = Math.max(MAX_CONTAINERS / 2, MAX_CONTAINERS - containers.length);
    const all = [...older.slice(0, room), ...containers, ...older.slice(room)];
    for (const { ref } of all.splice(MAX_CONTAINERS)) this.#known.delete(ref.deref() ?? {});
    this.#containers = all.filter((account) => account.read(seconds));
  }
}
