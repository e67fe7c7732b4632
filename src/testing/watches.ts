import { AsyncLocalStorage } from 'node:async_hooks';
import type { Frame } from '../portable/frame.js';
import { type OpenResource, type ResourceWatch, watchResources } from '../runtime/resources.js';
import { forgetScopes, type InstanceGroup, takeCensus } from '../tracker/census.js';
import { sharedInRealm, tracker } from '../tracker/tracker.js';
import { Allowance } from './allowance.js';
import { LeakhoundLeftoverTimers } from './leftover-timers.js';
import type { LeakOptions } from './options.js';

/** Each watch has two scopes: an even one for its hooks, and the odd one below for its body. */
export const isHookScope = (scope: number): boolean => scope % 2 === 0;

/** The owner of what a finished test's work opens. No watch has this scope. */
const FINISHED = 0;

/** Where a test or a suite is declared. */
export interface Place {
  /** Absolute. Absent for the hooks of Mocha's root suite. */
  file: string | undefined;
  /** The titles of the suites around it, outermost first. */
  suites: string[];
}

/** A suite, a test or one call of `findLeaks`: the owner of what is made and opened while it runs. */
export class LeakhoundWatch {
  options: LeakOptions = {};
  place: Place | undefined;
  readonly allowance = new Allowance();
  /** Whether hooks are running, as opposed to the body of a test. */
  inHooks: () => boolean;
  /** When false, only work in its own async context is added to it. */
  running = true;
  /** True while it is being checked. */
  judging = false;
  /** Whether its last check found no resource open, which saves another look. */
  leftNothing = false;

  constructor(
    readonly kind: 'suite' | 'test' | 'call',
    readonly name: string,
    /** Others may run beside it, so that only its own async context counts as its work. */
    readonly concurrent: boolean,
    readonly hookScope: number,
    readonly firstSerial: number,
  ) {
    this.inHooks = () => kind !== 'call';
  }

  get bodyScope(): number {
    return this.hookScope - 1;
  }

  owns(scope: number | undefined): boolean {
    return scope === this.hookScope || scope === this.bodyScope;
  }

  configure(options: LeakOptions): void {
    this.options = { ...this.options, ...options, ignore: [...(this.options.ignore ?? []), ...(options.ignore ?? [])] };
    if (options.allow !== undefined) this.allowance.addAll(options.allow);
  }
}

export interface Hold extends Pick<ResourceWatch, 'list' | 'mark' | 'stop'> {
  /** In place of `stop`, once Jest has torn the sandbox down and deleted the public fields of its globals. */
  abandon(): void;
}

/** Decides who is to blame for each new instance and resource. */
class LeakhoundWatches {
  readonly #open = new Map<number, LeakhoundWatch>();
  /** Holds a number, so that a promise which outlives its test keeps nothing of ours. */
  readonly #context = new AsyncLocalStorage<number>();
  #resources: ResourceWatch | undefined;
  /** Counts down, since a scan numbers its scopes upwards. */
  #lastScope = 0;
  #holds = 0;
  #paused = false;
  /** The hook scopes of the watches that left resources, and whose check saw those. */
  readonly #checked = new Set<number>();
  readonly #leftoverTimers = new LeakhoundLeftoverTimers();

  readonly #scope = (): number | undefined => {
    const watch = this.current();
    return watch && (watch.inHooks() ? watch.hookScope : watch.bodyScope);
  };

  #watchResources(): ResourceWatch {
    const owner = (stack: readonly Frame[]) => (this.#leftoverTimers.isRepeat(stack) ? FINISHED : this.#scope());
    this.#resources ??= watchResources({ owner, paused: () => this.#paused, loading: () => this.#open.size === 0 });
    return this.#resources;
  }

  open(kind: LeakhoundWatch['kind'], name: string, concurrent = false): LeakhoundWatch {
    tracker.scopeOfCaller ??= this.#scope;
    this.#lastScope -= 2;
    const watch = new LeakhoundWatch(kind, name, concurrent, this.#lastScope, this.#watchResources().mark());
    this.#open.set(watch.hookScope, watch);
    return watch;
  }

  /** Watches resources outside tests too, as while modules load, until the `stop` of what it returns. */
  hold(): Hold {
    const resources = this.#watchResources();
    let held = true;
    this.#holds++;
    const stop = () => {
      if (held) this.#holds--;
      held = false;
      this.#stopIfIdle();
    };
    return {
      list: (since) => resources.list(since),
      mark: () => resources.mark(),
      stop,
      abandon: () => resources.stop(),
    };
  }

  /** For a runner's own timers, which would each cost a stack only to be told from the test's. */
  unwatched<T>(work: () => T): T {
    const before = this.#paused;
    this.#paused = true;
    try {
      return work();
    } finally {
      this.#paused = before;
    }
  }

  /** Binds the work's async context to the watch. Before Node 24 that slows every promise, so only when needed. */
  run<T>(watch: LeakhoundWatch, work: () => T): T {
    return this.#context.run(watch.hookScope, work);
  }

  /** For work that a slower promise would distort. */
  runIfShared<T>(watch: LeakhoundWatch, work: () => T): T {
    return this.current() === watch ? work() : this.run(watch, work);
  }

  current(): LeakhoundWatch | undefined {
    const bound = this.#open.get(this.#context.getStore() ?? 0);
    if (bound && bound.kind !== 'suite') return bound;
    // Work in an older context, such as a request to a server from beforeAll, goes to whoever runs alone.
    return this.#alone('call') ?? this.#alone('test') ?? bound ?? this.#innermostSuite();
  }

  #alone(kind: LeakhoundWatch['kind']): LeakhoundWatch | undefined {
    let found: LeakhoundWatch | undefined;
    for (const watch of this.#open.values()) {
      if (!watch.running) continue;
      if (watch.concurrent || (found && watch.kind === kind)) return undefined;
      if (watch.kind === kind) found = watch;
    }
    return found;
  }

  #innermostSuite(): LeakhoundWatch | undefined {
    return [...this.#open.values()].findLast((watch) => watch.kind === 'suite' && watch.running);
  }

  /** Whether a concurrent test is still at work, and would see a pause as its own slowness. */
  get busy(): boolean {
    return [...this.#open.values()].some((watch) => watch.concurrent && watch.running && !watch.judging);
  }

  instancesOf(watch: LeakhoundWatch): InstanceGroup[] {
    return takeCensus((scope) => watch.owns(scope));
  }

  resourcesOf(watch: LeakhoundWatch): OpenResource[] {
    // A descriptor that an addon opened has no owner. It is known only by when it appeared.
    const alone = watch.kind !== 'suite' && this.#alone(watch.kind) === watch;
    const open = this.#resources?.list(watch.firstSerial) ?? [];
    return open.filter(({ owner, type }) => (owner === undefined ? alone && type === 'descriptor' : watch.owns(owner)));
  }

  wasChecked({ owner }: OpenResource): boolean {
    return owner !== undefined && this.#checked.has(isHookScope(owner) ? owner : owner + 1);
  }

  #timersOf(watch: LeakhoundWatch): OpenResource[] {
    return watch.leftNothing ? [] : this.resourcesOf(watch).filter(({ delayMs }) => delayMs !== undefined);
  }

  close(watch: LeakhoundWatch): void {
    if (!this.#open.delete(watch.hookScope)) return;
    if (watch.judging && !watch.leftNothing && this.#holds > 0) this.#checked.add(watch.hookScope);
    if (watch.kind === 'test') this.#leftoverTimers.follow(this.#timersOf(watch));
    forgetScopes((scope) => watch.owns(scope));
    this.#stopIfIdle();
  }

  #stopIfIdle(): void {
    if (this.#open.size > 0) return;
    this.#context.disable();
    this.#leftoverTimers.forget();
    tracker.scopeOfCaller = undefined;
    if (this.#holds > 0) return;
    this.#resources?.stop();
    this.#resources = undefined;
  }
}

export const watches = sharedInRealm('watches.2', () => new LeakhoundWatches());
