import { catchWrites, sizeOf } from '../runtime/experiments/containers.js';
import type { Variable } from '../runtime/experiments/surroundings.js';
import { countersIn, LeakhoundSize, type UsageCounter } from '../runtime/experiments/usage-counters.js';
import type { ContainerReading, PageCounter } from '../subjects/browser/agent-calls.js';
import { afterCalls, callerStack, type Undo } from './calls.js';
import { feignChildCount } from './child-counts.js';
import { afterCopies, LeakhoundCopies } from './copies.js';
import { LeakhoundSlices } from './slices.js';

interface Watched {
  ref: WeakRef<object>;
  isContainer: boolean;
  property?: string;
  writes: number;
  stacks: string[][];
  /** Of the last call that read all of it. */
  copier?: string[];
}

/** An entry may be written in several ways. The commonest among this many is given. */
const MAX_STACKS = 20;
/** An object with more is no set of options, nor a cache's state. */
const MAX_FIELDS = 60;
const ATTACHERS: [object, string[]][] = [
  [Node.prototype, ['appendChild', 'insertBefore']],
  [Element.prototype, ['append', 'prepend', 'before', 'after', 'insertAdjacentElement', 'insertAdjacentHTML']],
];

const commonest = <Item>(items: Item[]): Item | undefined => {
  const times = (item: Item): number => items.filter((other) => other === item).length;
  return [...new Set(items)].sort((a, b) => times(b) - times(a))[0];
};

/** The hands of an experiment in a page. What to try is decided outside. */
export class LeakhoundPageLab {
  readonly slices = new LeakhoundSlices();
  readonly copies = new LeakhoundCopies();
  #watched: (Watched | undefined)[] = [];
  #counters: { counter: UsageCounter; isCompared: boolean }[] = [];
  #attached: { ref: WeakRef<Node>; stack: string[] }[] = [];
  #earlier = 0;
  /** The element that lasting nodes were most often attached to. */
  #parent: WeakRef<Element> | undefined;
  #stopFeigning: Undo | undefined;
  readonly #undo: Undo[] = [];

  watch(at: number, object: object, isContainer: boolean, property?: string): void {
    const ref = new WeakRef(object);
    this.#watched[at] = { ref, isContainer, property, writes: 0, stacks: [] };
    if (isContainer) this.#addCounter(new LeakhoundSize('size', () => ref.deref()), true);
  }

  catchWrites(pause: boolean): void {
    for (const watched of this.#watched) {
      const target = watched?.ref.deref();
      if (!watched || !target) continue;
      const see = (): void => {
        if (watched.writes++ < MAX_STACKS) watched.stacks.push(callerStack());
        // biome-ignore lint/suspicious/noDebugger: a pause is the only way to a closure's variables.
        if (pause && watched.isContainer && watched.writes === 1) debugger;
      };
      this.#undo.push(catchWrites(target, see, watched.property));
    }
    this.#catchAttachments();
  }

  /** An array that is replaced on each change is never written to. What adds to it is the last code to copy it. */
  catchCopies(): void {
    const watchers = new WeakMap<object, Watched>();
    for (const watched of this.#watched) {
      const target = watched?.ref.deref();
      if (watched && Array.isArray(target)) watchers.set(target, watched);
    }
    const see = (array: unknown[]): void => {
      const watched = watchers.get(array);
      if (watched) watched.copier = callerStack();
    };
    this.#undo.push(afterCopies(see));
  }

  #catchAttachments(): void {
    // Whatever is attached in another way has no stack.
    const observer = new MutationObserver(() => {});
    observer.observe(document, { childList: true, subtree: true });
    const see = (): void => {
      const nodes = [...(observer.takeRecords().at(-1)?.addedNodes ?? [])];
      for (const node of nodes) this.#attached.push({ ref: new WeakRef(node), stack: callerStack() });
    };
    this.#undo.push(
      () => observer.disconnect(),
      ...ATTACHERS.flatMap(([owner, names]) => names.map((name) => afterCalls(owner, name, see))),
    );
  }

  /** Called from a paused frame, with functions that go on seeing one of its variables. */
  addVariable(name: string, isCompared: boolean, get: () => unknown, write: Variable['write']): void {
    const read = (): unknown => {
      try {
        return get();
      } catch {
        return undefined; // Not yet initialised.
      }
    };
    const variable = { name, read, write };
    for (const counter of countersIn({ variables: [variable] })) this.#addCounter(counter, isCompared);
    // A limit often lies in an object of options.
    for (const counter of countersIn({ variables: fieldsOf(read()) })) this.#addCounter(counter, false);
  }

  /** A collection is best reached through a variable, which goes on to the one that replaces it. */
  #addCounter(counter: UsageCounter, isCompared: boolean): void {
    const collection = counter.collection();
    const same = this.#counters.find(({ counter: other }) =>
      collection ? other.collection() === collection : other.name === counter.name && other.read() === counter.read(),
    );
    if (same) Object.assign(same, { counter, isCompared: isCompared || same.isCompared });
    else this.#counters.push({ counter, isCompared });
  }

  read(): ContainerReading[] {
    return Array.from(this.#watched, (watched) => {
      const container = watched?.isContainer ? watched.ref.deref() : undefined;
      return { size: container && sizeOf(container), writes: watched?.writes ?? 0 };
    });
  }

  writers(): (string[] | undefined)[] {
    return Array.from(this.#watched, (watched) => commonest(watched?.stacks ?? []) ?? watched?.copier);
  }

  attacher(): string[] | undefined {
    const lasting = this.#attached.slice(0, this.#earlier).filter(({ ref }) => ref.deref()?.isConnected);
    this.#earlier = this.#attached.length;
    const parent = commonest(lasting.flatMap(({ ref }) => ref.deref()?.parentElement ?? []));
    this.#parent = parent && new WeakRef(parent);
    return commonest(lasting.map(({ stack }) => stack));
  }

  readCounters(): PageCounter[] {
    return this.#counters.map(({ counter, isCompared }) => ({
      name: counter.name,
      value: counter.read(),
      isCollection: counter.collection() !== undefined,
      receiver: this.#watched.findIndex(
        (watched) => watched?.isContainer && watched.ref.deref() === counter.collection(),
      ),
      isCompared,
    }));
  }

  push(at: number, value: number): boolean {
    const { counter } = this.#counters[at];
    counter.release();
    const [collection, length] = [counter.collection(), counter.read()];
    if (!counter.push(value)) return false;
    // With the holes in the middle, it is real entries that are evicted from either end.
    if (Array.isArray(collection)) {
      for (let from = length - 1; from >= length / 2; from--) {
        Object.defineProperty(
          collection,
          from + value - length,
          Object.getOwnPropertyDescriptor(collection, from) ?? {},
        );
        delete collection[from];
      }
    }
    return true;
  }

  release(at: number): void {
    this.#counters[at].counter.release();
  }

  lowerSlices(): void {
    this.#undo.push(this.slices.lower());
  }

  feignChildren(count?: number): number | undefined {
    this.#stopFeigning?.();
    const parent = this.#parent?.deref();
    const real = parent?.childElementCount;
    this.#stopFeigning = parent && count !== undefined ? feignChildCount(parent, count) : undefined;
    return real;
  }

  end(): void {
    this.feignChildren();
    this.copies.end();
    for (const undo of this.#undo.splice(0).reverse()) undo();
    for (const { counter } of this.#counters) if (counter.collection()) counter.release();
    [this.#watched, this.#counters, this.#attached, this.#earlier] = [[], [], [], 0];
  }
}

function fieldsOf(owner: unknown): Variable[] {
  if (typeof owner !== 'object' || owner === null || Array.isArray(owner)) return [];
  const keys = Object.keys(owner);
  return (keys.length > MAX_FIELDS ? [] : keys).map((name) => ({
    name,
    read: () => Object.getOwnPropertyDescriptor(owner, name)?.value,
    write: (value) => void Reflect.set(owner, name, value),
  }));
}
