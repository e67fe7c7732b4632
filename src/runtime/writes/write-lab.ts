import v8 from 'node:v8';
import type { Frame } from '../../portable/frame.js';
import type { RegisteredRoute } from '../../portable/route-pattern.js';
import { Excerpt } from '../excerpt/excerpt.js';
import { NEWEST_ENTRIES } from '../excerpt/excerpt-graph.js';
import { LeakhoundLoadedScripts } from '../excerpt/loaded-scripts.js';
import { isArrowWithThis } from '../excerpt/reflection.js';
import { EXPOSED, idInSnapshot, knownIds, OBJECT_GROUP, objectById, postNow } from '../experiments/mirror.js';
import { LeakhoundReceivers } from '../experiments/receivers.js';
import { availableBytes, hasRoomForWalk } from '../memory/available-memory.js';
import { asOwnWork } from '../own-work.js';
import { groupResources } from '../resources/group-resources.js';
import type { ResourceWatch } from '../resources.js';
import { findRegisteredRoutes } from '../routes/registered-routes.js';
import type { RequestTally } from '../routes/request-tally.js';
import { LeakhoundTriggerWatch, type WatchedHolder } from '../routes/trigger-watch.js';
import { type FieldName, LeakhoundField, standInFor } from './growing-field.js';
import { containersNear } from './nearby-containers.js';
import { LeakhoundStackScopes } from './stack-scopes.js';
import { type GrownContainer, LeakhoundWriteWatch } from './write-watch.js';

/** A container that has grown, as a node of the snapshot or excerpt that was taken last. */
export interface WrittenContainer extends GrownContainer {
  id: number;
  /** How many of the container's entries that graph includes. */
  listed: number;
  /** The excerpt has no path to it from a module, a global, a timer or a handle. */
  isUnrooted: boolean;
  /** Set when what grows is a string or a linked list in this property of the node. */
  field?: FieldName;
}

/** The part of the lab that finds growing containers by watching writes. It uses no false times or sizes. */
export class LeakhoundWriteLab extends LeakhoundReceivers {
  /** The number of entries in all the containers that the last excerpt visited. */
  protected knownEntries = 0;
  #watch: LeakhoundWriteWatch | undefined;
  #scopes: LeakhoundStackScopes | undefined;
  #triggers: LeakhoundTriggerWatch | undefined;
  #readsAllStacks = false;
  readonly #getsArrows = new WeakMap<object, boolean>();
  #arrowsLeft = new WeakMap<object, number>();
  #inExcerpt: WrittenContainer[] | undefined;

  constructor(
    private readonly resources?: ResourceWatch,
    protected readonly roots: () => unknown[] = () => [],
  ) {
    super();
  }

  /** Counts the open resources, under the same keys as an inventory. */
  countResources(): Record<string, number> {
    return Object.fromEntries(
      Array.from(groupResources(this.resources?.list() ?? []), ([key, { length }]) => [key, length]),
    );
  }

  /** `forExcerpt` also collects the variables that the writes can see. */
  watchWrites(forExcerpt: boolean, lastingMs: number): void {
    this.endWrites();
    const fields = new WeakMap<object, LeakhoundField[]>();
    const follow = (objects: object[], stack: Frame[]): void => {
      for (const container of containersNear(objects, fields)) this.#watch?.follow(container, stack);
    };
    this.#scopes = forExcerpt ? new LeakhoundStackScopes(follow, this.mayPause()) : undefined;
    this.#watch = new LeakhoundWriteWatch(lastingMs);
    if (forExcerpt) this.#watch.onAdd = this.#readStack;
  }

  /** A pause is expensive, so a stack is read only on a write to a container that has been seen to gain entries. */
  readonly #readStack = (container: object, args: unknown[], { sizes, stack }: GrownContainer): void => {
    if (sizes[sizes.length - 1] > sizes[0] || this.#readsAllStacks) this.#scopes?.readHere(stack);
    if (!this.#getsArrows.has(container)) this.#getsArrows.set(container, args.some(isArrowWithThis));
    const left = this.#arrowsLeft.get(container);
    const arrow = left ? args.find(isArrowWithThis) : undefined;
    if (!left || !arrow) return;
    this.#arrowsLeft.set(container, left - 1);
    this.#scopes?.readReceivers(container, arrow);
  };

  /** Reads stacks before any growth is seen, because the wrappers may be off by the time a slow container grows. */
  readAllStacks(): void {
    this.#readsAllStacks = true;
  }

  /** Also follows the containers that these functions can see when they next run. */
  lookBeside(functions: Frame[]): void {
    for (const start of functions) this.#scopes?.readAt(start);
  }

  /** Drops what the watch itself keeps alive. Call it before a memory reading. */
  prepareForReading(): void {
    this.#scopes?.turnOff();
    this.#watch?.forgetFirstWrites();
  }

  readSizes(): void {
    this.#watch?.read();
  }

  growingStacks(): (readonly Frame[])[] {
    return (this.#watch?.grown() ?? []).map(({ stack }) => stack);
  }

  /** Discards the sizes read so far, so that the next reading is the baseline. */
  forgetSizes(): void {
    this.#watch?.forgetReadings();
  }

  hasGrowth(): boolean {
    return (this.#watch?.grown() ?? []).length > 0;
  }

  /** The smallest gain among the grown containers whose entries are arrow functions that use `this`. */
  gainOfArrows(): number | undefined {
    const grown = (this.#watch?.grown() ?? []).filter(({ ref }) => this.#getsArrows.get(ref.deref() ?? {}));
    return grown.map(({ sizes }) => sizes[sizes.length - 1] - sizes[0]).sort((a, b) => a - b)[0];
  }

  /** Notes `this` for the next arrow functions that are added to each container that has grown. */
  noteReceivers(): void {
    for (const { ref } of this.#watch?.grown() ?? []) this.#arrowsLeft.set(ref.deref() ?? {}, 2 * NEWEST_ENTRIES.most);
  }

  /** Takes the wrappers off, and keeps what they have found. */
  stopWatchingWrites(): void {
    this.#scopes?.turnOff();
    this.#watch?.stop();
  }

  /** Returns the excerpt as snapshot text, and for each group the node ids of the objects that the excerpt includes. */
  takeExcerpt(groups: readonly (readonly WeakRef<object>[])[]): { text: string; ids: number[][] } {
    const grown = (this.#watch?.grown() ?? []).flatMap(({ ref, ...seen }) => {
      const container = ref.deref();
      return container ? { container, seen } : [];
    });
    const { scopes = [], scripts = new LeakhoundLoadedScripts(), arrows = new WeakMap() } = this.#scopes ?? {};
    this.#scopes?.turnOn();
    const containers = grown.map(({ container }) => container);
    const prepended = grown.flatMap(({ container, seen }) => (seen.isPrepended ? [container] : []));
    const resources = [...groupResources(this.resources?.list() ?? []).values()];
    const excerpt = asOwnWork(
      () => new Excerpt({ containers, prepended, resources, roots: this.roots(), scopes, scripts, arrows }),
    );
    postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
    const { byValue } = excerpt.nodes;
    this.#scopes?.turnOff();
    this.knownEntries = excerpt.entries;
    knownIds.clear();
    for (const [value, { id, edges }] of byValue)
      if (typeof value === 'object' && value && edges.length > 0) knownIds.set(id, new WeakRef(value));
    this.#inExcerpt = grown.map(({ container, seen }) => ({
      ...seen,
      ...(container instanceof LeakhoundField && { field: { key: container.key, link: container.link } }),
      id: byValue.get(standInFor(container))?.id ?? 0,
      listed: Math.min(excerpt.listed, seen.sizes[seen.sizes.length - 1]),
      isUnrooted: excerpt.unrooted.has(standInFor(container)),
    }));
    const ids = groups.map((refs) => refs.flatMap((ref) => byValue.get(ref.deref())?.id ?? []));
    return { text: excerpt.graph.toSnapshot(), ids };
  }

  /** Lists the grown containers. Call it after taking the snapshot or the excerpt. */
  writtenContainers(inExcerpt: boolean): WrittenContainer[] {
    if (inExcerpt) return this.#inExcerpt ?? [];
    return (this.#watch?.grown() ?? []).flatMap(({ ref, ...seen }) => {
      const container = ref.deref();
      const id = container && idInSnapshot(container);
      if (id) knownIds.set(id, ref);
      return id ? { ...seen, id, listed: seen.sizes[seen.sizes.length - 1], isUnrooted: false } : [];
    });
  }

  /** The routes that the program has registered, or none if there is no room for a walk over its heap. */
  registeredRoutes(): RegisteredRoute[] {
    const hasRoom = hasRoomForWalk(v8.getHeapStatistics().used_heap_size, availableBytes());
    return hasRoom ? asOwnWork(findRegisteredRoutes) : [];
  }

  /** Begins to record which request adds each entry to these holders. */
  watchTriggers(holders: WatchedHolder[]): void {
    const watched = holders.map((holder) => (typeof holder === 'string' ? holder : this.watched[holder]));
    this.#triggers = new LeakhoundTriggerWatch(watched, this.resources);
  }

  servedRequests(): number {
    return this.#triggers?.served ?? 0;
  }

  /** Returns how many requests were served meanwhile. */
  stopTriggers(): number {
    this.#triggers?.stop();
    return this.servedRequests();
  }

  tallyTriggers(known: RegisteredRoute[], mayWalk: boolean): RequestTally | undefined {
    const triggers = this.#triggers;
    this.#triggers = undefined;
    const walks = mayWalk && known.length === 0 && triggers?.lacksPatterns;
    return triggers?.tally(walks ? this.registeredRoutes() : known);
  }

  endWrites(): void {
    this.#triggers?.stop();
    this.#triggers = undefined;
    this.#watch?.stop();
    this.#scopes?.close();
    this.#watch = undefined;
    this.#scopes = undefined;
    this.#inExcerpt = undefined;
    this.#readsAllStacks = false;
    this.#arrowsLeft = new WeakMap();
  }

  /** Stores the object with this id in a global, where the inspector can read it. */
  expose(id: number): void {
    Reflect.set(globalThis, Symbol.for(EXPOSED), objectById(id));
  }
}
