import { commonest, LeakhoundContainerLab } from '../runtime/experiments/container-lab.js';
import type { Undo } from '../runtime/experiments/containers.js';
import { afterCalls, callerStack } from './calls.js';
import { feignChildCount } from './child-counts.js';
import { afterCopies, LeakhoundCopies } from './copies.js';
import { LeakhoundSlices } from './slices.js';

const ATTACHERS: [object, string[]][] = [
  [Node.prototype, ['appendChild', 'insertBefore']],
  [Element.prototype, ['append', 'prepend', 'before', 'after', 'insertAdjacentElement', 'insertAdjacentHTML']],
];

/** Adds to the lab what only a page needs: attached DOM and copied arrays. `InPageCalls` describes the methods. */
export class LeakhoundPageLab extends LeakhoundContainerLab<string[]> {
  /** The objects that the inspector has found, by their ids in the last snapshot. */
  readonly objects = new Map<number, WeakRef<object>>();
  readonly #slices = new LeakhoundSlices();
  readonly #copies = new LeakhoundCopies();
  /** For each receiver, the stack that last copied it. */
  #copiers: string[][] = [];
  #attached: { ref: WeakRef<Node>; stack: string[] }[] = [];
  #earlier = 0;
  /** The element that lasting nodes were most often attached to. */
  #parent: WeakRef<Element> | undefined;
  #stopFeigning: Undo | undefined;
  readonly #undo: Undo[] = [];

  constructor() {
    super((id) => this.objects.get(id)?.deref(), callerStack);
  }

  /** Also notes the stacks that attach nodes. A node that is attached by any other method has no stack. */
  override catchWrites(surroundings: boolean): void {
    super.catchWrites(surroundings);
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

  catchCopies(): void {
    const see = (array: unknown[]): void => {
      const at = this.watched.findLastIndex(({ ref }) => ref?.deref() === array);
      if (at >= 0) this.#copiers[at] = callerStack();
    };
    this.#undo.push(afterCopies(see));
  }

  override writers(): (string[] | undefined)[] {
    return super.writers().map((stack, at) => stack ?? this.#copiers[at]);
  }

  attacher(): string[] | undefined {
    const lasting = this.#attached.slice(0, this.#earlier).filter(({ ref }) => ref.deref()?.isConnected);
    this.#earlier = this.#attached.length;
    const parent = commonest(lasting.flatMap(({ ref }) => ref.deref()?.parentElement ?? []));
    this.#parent = parent && new WeakRef(parent);
    return commonest(lasting.map(({ stack }) => stack));
  }

  /** Moves an array's new holes to its middle, so that real entries are evicted from either end. */
  override push(counter: number, value: number): boolean {
    this.release(counter);
    const [array, length] = [this.counters[counter].collection(), this.counters[counter].read()];
    if (!super.push(counter, value)) return false;
    for (let from = length - 1; Array.isArray(array) && from >= length / 2; from--) {
      Object.defineProperty(array, from + value - length, Object.getOwnPropertyDescriptor(array, from) ?? {});
      delete array[from];
    }
    return true;
  }

  lowerSlices = () => void this.#undo.push(this.#slices.lower());
  sliceLimits = () => [...this.#slices.reached];
  compareCopies = () => this.#copies.nextRound();
  lengthLimits = () => this.#copies.end();

  feignChildren(count?: number): number | undefined {
    this.#stopFeigning?.();
    const parent = this.#parent?.deref();
    const real = parent?.childElementCount;
    this.#stopFeigning = parent && count !== undefined ? feignChildCount(parent, count) : undefined;
    return real;
  }

  end(): void {
    this.feignChildren();
    this.#copies.end();
    for (const undo of this.#undo.splice(0).reverse()) undo();
    this.removeTraps();
    this.watch([]);
    this.objects.clear();
    [this.#copiers, this.#attached, this.#earlier] = [[], [], 0];
  }
}
