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

/** The owner of resources that a finished test's leftover work opens. No watch has this scope. */
const FINISHED = 0;

export interface Place {
  /** The absolute path of the test file. It is undefined for the hooks of Mocha's root suite. */
  file: string | undefined;
  /** The titles of the enclosing suites, outermost first. */
  suites: string[];
}

/** A suite, a test or one call of `findLeaks`: the owner of what is made and opened while it runs. */
export class LeakhoundWatch {
  options: LeakOptions = {};
  place: Place | undefined;
  readonly allowance = new Allowance();
  /** Whether hooks are running, as opposed to the body of a test. */
  inHooks: () => boolean;
  /** When false, the watch is blamed only for work in its own async context. */
  running = true;
  /** True while the watch's leftovers are being checked. */
  judging = false;
  /** Whether the last check found no open resource, which saves listing the resources again. */
  leftNothing = false;

  constructor(
    readonly kind: 'suite' | 'test' | 'call',
    readonly name: string,
    /** Whether other tests may run at the same time. If so, only its own async context counts as this watch's work. */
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
  /** Replaces `stop` once Jest has torn the sandbox down and deleted the public fields of its globals. */
  abandon(): void;
}

/** Decides who is to blame for each new instance and resource. */
class LeakhoundWatches {
  readonly #open = new Map<number, LeakhoundWatch>();
  /** The context stores only a scope number, so a promise that outlives its test retains none of our objects. */
  readonly #context = new AsyncLocalStorage<number>();
  #resources: ResourceWatch | undefined;
  /** Scope numbers count down here, because a scan numbers its scopes upwards. */
  #lastScope = 0;
  #holds = 0;
  #paused = false;
  /** The hook scopes of the watches whose check found open resources. */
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

  /** Keeps watching resources outside tests, such as while modules load, until the returned hold is stopped. */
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

  /** Runs `work` unwatched. A runner's own timers would each cost a stack trace, only to be discarded later. */
  unwatched<T>(work: () => T): T {
    const before = this.#paused;
    this.#paused = true;
    try {
      return work();
    } finally {
      this.#paused = before;
    }
  }

  /** Binds the work's async context to the watch. This slows every promise before Node 24, so use it sparingly. */
  run<T>(watch: LeakhoundWatch, work: () => T): T {
    return this.#context.run(watch.hookScope, work);
  }

  /** Binds the context only if the watch is not already current, for work that slower promises would distort. */
  runIfShared<T>(watch: LeakhoundWatch, work: () => T): T {
    return this.current() === watch ? work() : this.run(watch, work);
  }

  current(): LeakhoundWatch | undefined {
    const bound = this.#open.get(this.#context.getStore() ?? 0);
    if (bound && bound.kind !== 'suite') return bound;
    // Work in an older context, such as a request to a server from beforeAll, goes to the watch that runs alone.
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

  /** Whether a concurrent test is still running, so that a pause would count against its time. */
  get busy(): boolean {
    return [...this.#open.values()].some((watch) => watch.concurrent && watch.running && !watch.judging);
  }

  instancesOf(watch: LeakhoundWatch): InstanceGroup[] {
    return takeCensus((scope) => watch.owns(scope));
  }

  resourcesOf(watch: LeakhoundWatch): OpenResource[] {
    // A descriptor that an addon opened has no owner, so it is assigned by when it appeared.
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
