import { unlessThrown } from '../../portable/errors.js';
import { postLocal } from '../inspector.js';
import { afterGet } from '../resources/intercept.js';

interface Memory {
  buffer: ArrayBufferLike;
}

interface WasmClasses {
  Memory: new () => Memory;
  Instance: new () => object;
}

export interface WasmMemory {
  ref: WeakRef<object>;
  byteLength: number;
  /** The size up to the last non-zero byte. A memory starts with megabytes to spare, so it grows late in a leak. */
  usedBytes: number;
}

const OBJECT_GROUP = 'leakhound-wasm';
/** The size of a WebAssembly memory is a multiple of this length. */
const ZEROS = new Uint8Array(16_384);
const MAILBOX = 'leakhound.wasm';

/**
 * Every live WebAssembly memory of this thread. Costs a collection and a walk over the heap, in which V8 drops its
 * type feedback. Code that was optimised before then stays slower: a Fastify server by about a tenth.
 */
export async function findWasmMemories(): Promise<WasmMemory[]> {
  if (!('WebAssembly' in globalThis)) return [];
  const { result } = await postLocal<{ result: { objectId: string } }>('Runtime.evaluate', {
    expression: 'WebAssembly.Memory.prototype',
    objectGroup: OBJECT_GROUP,
  });
  try {
    const { objects } = await postLocal<{ objects: { objectId: string } }>('Runtime.queryObjects', {
      prototypeObjectId: result.objectId,
      objectGroup: OBJECT_GROUP,
    });
    await postLocal('Runtime.callFunctionOn', {
      objectId: objects.objectId,
      functionDeclaration: `function () { globalThis[Symbol.for('${MAILBOX}')] = this; }`,
    });
    // In a test runner's context this finds nothing, because the inspector ran the query in the main context.
    const memories = (Reflect.get(globalThis, Symbol.for(MAILBOX)) ?? []) as Memory[];
    return memories.flatMap(measure);
  } finally {
    await postLocal('Runtime.evaluate', { expression: `delete globalThis[Symbol.for('${MAILBOX}')]` });
    await postLocal('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
  }
}

/** Records each WebAssembly memory whose `buffer` is read, or that appears in the `exports` read from an instance. */
export class LeakhoundWasmWatch {
  readonly #seen = new WeakSet<object>();
  readonly #memories = new Set<WeakRef<Memory>>();
  readonly #collected = new FinalizationRegistry<WeakRef<Memory>>((ref) => this.#memories.delete(ref));

  constructor() {
    const { Memory, Instance } = (Reflect.get(globalThis, 'WebAssembly') ?? {}) as Partial<WasmClasses>;
    if (!Memory || !Instance) return;
    afterGet(Memory.prototype, 'buffer', (memory: Memory) => this.#add(memory));
    afterGet(Instance.prototype, 'exports', (instance: object, exports: object) => {
      if (this.#seen.has(instance)) return;
      this.#seen.add(instance);
      for (const value of Object.values(exports)) if (value instanceof Memory) this.#add(value);
    });
  }

  list(): WasmMemory[] {
    return [...this.#memories].flatMap((ref) => ref.deref() ?? []).flatMap(measure);
  }

  #add(memory: Memory): void {
    if (this.#seen.has(memory)) return;
    this.#seen.add(memory);
    const ref = new WeakRef(memory);
    this.#memories.add(ref);
    this.#collected.register(memory, ref);
  }
}

function measure(memory: Memory): WasmMemory[] {
  const bytes = unlessThrown(() => new Uint8Array(memory.buffer));
  if (!bytes) return []; // The prototype of a subclass inherits from Memory too.
  let used = bytes.length;
  while (used > 0 && Buffer.compare(bytes.subarray(used - ZEROS.length, used), ZEROS) === 0) used -= ZEROS.length;
  while (used > 0 && bytes[used - 1] === 0) used--;
  return [{ ref: new WeakRef(memory), byteLength: bytes.length, usedBytes: used }];
}
