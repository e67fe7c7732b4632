import { ASYNC_DISPOSE, ASYNC_FIRST, callDispose, DISPOSE, throwTogether } from './disposal.js';
import { RunningDisposal } from './disposal-waits.js';
import { findDisposeMethod } from './dispose-methods.js';

/** The method by which an owner learns that a scope ended. The symbol is shared by all copies of the package. */
const WHEN_DISPOSED: unique symbol = Symbol.for('leakhound.whenDisposed');

type Cleanup = () => unknown;
type Listener = Parameters<NodeJS.EventEmitter['on']>[1];

interface Emitter {
  on(event: never, listener: never): unknown;
  removeListener(event: never, listener: never): unknown;
}

interface Target {
  addEventListener(event: never, listener: never, options?: never): unknown;
  removeEventListener(event: never, listener: never, options?: never): unknown;
}

/** A listener or timer of a scope. Disposing it ends it early, and the scope forgets it. */
interface Subscription extends Disposable {
  dispose(): void;
}

/** Owns things that must be ended, and ends them all when it is disposed: newest first, and once. */
export class Scope implements Disposable, AsyncDisposable {
  /** The children in the order they were added. A child without a callback has a dispose method. */
  #children: Map<unknown, Cleanup | undefined> | undefined;
  #owners: (() => void)[] | undefined;
  #disposed = false;
  #disposing: RunningDisposal | undefined;

  get disposed(): boolean {
    return this.#disposed;
  }

  /** Takes an object with a dispose method, or a callback, and returns it. Null and undefined pass through. */
  use<Child extends object | null | undefined>(child: Child): Child {
    const children = this.#open();
    if (child === null || child === undefined || children.has(child)) return child;
    if (findDisposeMethod(child) !== undefined) {
      children.set(child, undefined);
      (child as Partial<Scope>)[WHEN_DISPOSED]?.(() => this.forget(child));
    } else if (typeof child === 'function') {
      children.set(child, child as Cleanup);
    } else {
      throw new TypeError(
        `This ${child.constructor?.name ?? 'object'} has no dispose, destroy, close or release method. Use scope.adopt(value, callback).`,
      );
    }
    return child;
  }

  /** Takes a value that `onDispose` ends, and returns it. */
  adopt<Value>(value: Value, onDispose: (value: Value) => unknown): Value {
    this.#add(value, () => onDispose(value), onDispose);
    return value;
  }

  defer(onDispose: () => unknown): void {
    this.#add(onDispose, onDispose, onDispose);
  }

  /** Gives up a child, value or callback without disposing it. A child that is a Scope is forgotten when it ends. */
  forget(child: unknown): boolean {
    return this.#children?.delete(child) ?? false;
  }

  /** Hands all children to a new scope, and counts as disposed. */
  move(): Scope {
    const heir = new Scope();
    for (const [child, cleanup] of this.#open()) {
      if (cleanup) heir.#open().set(child, cleanup);
      else heir.use(child as object);
    }
    this.#children = undefined;
    this.dispose();
    return heir;
  }

  /** Adds a listener to an EventEmitter or an EventTarget until the scope ends. */
  listen(
    source: Emitter | Target,
    event: string | symbol,
    listener: Listener,
    options: { once?: boolean; capture?: boolean; passive?: boolean } = {},
  ): Subscription {
    const [add, remove, ...rest] =
      'removeListener' in source ? ['on', 'removeListener'] : ['addEventListener', 'removeEventListener', options];
    const subscription = this.#subscribe(() => {
      // An EventTarget registers each function only once, so two subscriptions need separate wrappers.
      const attached = options.once || 'addEventListener' in source ? forward : listener;
      const call = (method: unknown) => Reflect.get(source, method as string).call(source, event, attached, ...rest);
      call(add);
      return () => call(remove);
    });
    function forward(this: unknown, ...args: unknown[]): unknown {
      if (options.once) subscription.dispose();
      if (typeof listener === 'function') return listener.apply(this, args);
      return (listener as { handleEvent: Listener }).handleEvent(...args);
    }
    return subscription;
  }

  setTimeout(callback: () => unknown, delayMs: number): Subscription {
    const subscription = this.#subscribe(() => {
      const timer = setTimeout(() => {
        subscription.dispose();
        callback();
      }, delayMs);
      return () => clearTimeout(timer);
    });
    return subscription;
  }

  setInterval(callback: () => unknown, delayMs: number): Subscription {
    return this.#subscribe(() => {
      const timer = setInterval(callback, delayMs);
      return () => clearInterval(timer);
    });
  }

  /** Tries every child, then throws what they threw. An asynchronous child is started and not awaited. */
  dispose(): void {
    if (this.#disposed) return;
    const errors: unknown[] = [];
    for (const [child, cleanup] of this.#close()) {
      try {
        if (cleanup) cleanup();
        else callDispose(child as object);
      } catch (error) {
        errors.push(error);
      }
    }
    this.#tellOwners();
    throwTogether(errors);
  }

  /**
   * Awaits each child before the next. Ends by calling `dispose()`, so a subclass need override only that. A second
   * call waits for the first, unless it comes from a clean-up that the first is waiting for.
   */
  disposeAsync(): Promise<void> {
    if (this.#disposed) return this.#disposing?.join() ?? Promise.resolve();
    this.#disposing = new RunningDisposal();
    return this.#disposing.start(() => this.#disposeInTurn());
  }

  [DISPOSE](): void {
    this.dispose();
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.disposeAsync();
  }

  /** @internal */
  [WHEN_DISPOSED](tell: () => void): void {
    if (this.#disposed && !this.#disposing) tell();
    else this.#owners = [...(this.#owners ?? []), tell];
  }

  async #disposeInTurn(): Promise<void> {
    const errors: unknown[] = [];
    for (const [child, cleanup] of [...this.#close(), [undefined, () => this.dispose()] as const]) {
      try {
        await (cleanup ? cleanup() : callDispose(child as object, ASYNC_FIRST));
      } catch (error) {
        errors.push(error);
      }
    }
    this.#disposing = undefined;
    this.#tellOwners();
    throwTogether(errors);
  }

  #open(): Map<unknown, Cleanup | undefined> {
    if (this.#disposed)
      throw new ReferenceError(`This ${this.constructor.name} is disposed and takes no more children.`);
    this.#children ??= new Map();
    return this.#children;
  }

  /** Marks the scope as disposed, and removes and returns its children, newest first. */
  #close(): [unknown, Cleanup | undefined][] {
    const children = [...(this.#children ?? [])].reverse();
    this.#disposed = true;
    this.#children = undefined;
    return children;
  }

  #tellOwners(): void {
    for (const tell of this.#owners ?? []) tell();
    this.#owners = undefined;
  }

  #add(key: unknown, cleanup: Cleanup, given: unknown): void {
    const children = this.#open();
    if (typeof given !== 'function') throw new TypeError('The clean-up must be a function.');
    children.set(children.has(key) ? cleanup.bind(undefined) : key, cleanup);
  }

  #subscribe(start: () => Cleanup): Subscription {
    this.#open();
    const subscription = new Ending(start());
    return this.use(subscription);
  }
}

/** A subscription that, like a scope, tells its owner when it ends and then drops its references. */
class Ending implements Subscription {
  #stop: Cleanup | undefined;
  #tell: (() => void) | undefined;

  constructor(stop: Cleanup) {
    this.#stop = stop;
  }

  dispose(): void {
    const stop = this.#stop;
    this.#tell?.();
    this.#stop = this.#tell = undefined;
    stop?.();
  }

  [DISPOSE](): void {
    this.dispose();
  }

  [WHEN_DISPOSED](tell: () => void): void {
    this.#tell = tell;
  }
}
