import v8 from 'node:v8';
import vm from 'node:vm';
import type { LeakhoundRecord } from './record.js';

/** `#letGo` takes about 3 µs, so this adds 0.05 µs per instance, and a loop pins at most this many dead instances. */
const LET_GO_EVERY = 64;

/**
 * V8 counts records not yet swept as live, and raises its heap limit for them: left alone, ten million instances
 * peaked at 570 MB on Node 20. Forcing a collection after this many new records holds them to about 10 MB.
 */
const MIN_UNSWEPT = 100_000;

/** A collection takes about 1 ms per MB, so allowing one record per this much heap costs 0.25 µs per record. */
const HEAP_BYTES_PER_UNSWEPT = 250;

/** The records of instances not yet known to be collected. A sweep replaces collected ones with counts. */
export class LeakhoundRecordList {
  #records: LeakhoundRecord[] = [];
  #added = 0;
  #limit = MIN_UNSWEPT;
  #realm: { context: vm.Context; empty: vm.Script } | undefined;
  #gc: (() => void) | undefined;
  #awaitingCollection = false;
  // One sentinel serves all instances. Registering each would double the cost, and accumulate in a synchronous loop.
  readonly #finalizer = new FinalizationRegistry<undefined>(() => {
    this.#awaitingCollection = false;
    this.sweep();
    this.#letGo();
    if (this.#records.length > 0) this.#awaitCollection();
  });

  add(record: LeakhoundRecord): void {
    this.#records.push(record);
    if (!this.#awaitingCollection) this.#awaitCollection();
    if (++this.#added < LET_GO_EVERY) return;
    this.#added = 0;
    this.#letGo();
    if (this.#records.length >= this.#limit) this.#makeRoom();
  }

  /** Returns the records of live instances. Reading their WeakRefs keeps them alive until the event loop turns. */
  sweep(concerns: (scope: number) => boolean = () => true): LeakhoundRecord[] {
    const alive: LeakhoundRecord[] = [];
    this.#records = this.#records.filter((record) => {
      const { group } = record;
      if (!group) return false;
      if (!concerns(group.scope)) return true;
      if (record.deref()) return alive.push(record);
      if (record.disposed) group.collectedDisposed++;
      else group.collectedUndisposed++;
      return false;
    });
    return alive;
  }

  forget(concerns: (scope: number) => boolean): void {
    this.#records = this.#records.filter(({ group }) => group && !concerns(group.scope));
  }

  #awaitCollection(): void {
    this.#awaitingCollection = true;
    this.#finalizer.register({}, undefined);
  }

  /**
   * V8 holds the target of each new WeakRef until a microtask checkpoint ends, which in a long loop is never. A
   * context with a queue of its own reaches a checkpoint after every script, and none of the program's tasks run.
   */
  #letGo(): void {
    this.#realm ??= { context: vm.createContext({}, { microtaskMode: 'afterEvaluate' }), empty: new vm.Script('') };
    this.#realm.empty.runInContext(this.#realm.context);
  }

  #makeRoom(): void {
    if (!this.#gc) {
      v8.setFlagsFromString('--expose-gc');
      this.#gc = vm.runInNewContext('gc') as () => void;
    }
    const before = this.#records.length;
    this.#gc();
    const alive = this.sweep().length;
    this.#letGo();
    const heapShare = v8.getHeapStatistics().used_heap_size / HEAP_BYTES_PER_UNSWEPT;
    // The heap size still includes the swept records. Subtracting `before` keeps them from raising the limit for ever.
    this.#limit = alive + Math.max(MIN_UNSWEPT, alive, heapShare - before / 2);
  }
}
