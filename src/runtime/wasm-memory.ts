import { postLocal } from './inspector.js';

interface Memory {
  buffer: ArrayBufferLike;
}

export interface WasmMemory {
  ref: WeakRef<object>;
  byteLength: number;
  /** Up to the last byte that is not zero. A memory starts with megabytes to spare, so its size shows a leak late. */
  usedBytes: number;
}

const OBJECT_GROUP = 'leakhound-wasm';
const MAILBOX = 'leakhound.wasm';

/** Every live WebAssembly memory of this thread. Costs a collection and a walk over the heap. */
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
    // Inside a test runner's context this finds nothing, as the inspector ran in the main one.
    const memories = (Reflect.get(globalThis, Symbol.for(MAILBOX)) ?? []) as Memory[];
    return memories.flatMap(measure);
  } finally {
    await postLocal('Runtime.evaluate', { expression: `delete globalThis[Symbol.for('${MAILBOX}')]` });
    await postLocal('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
  }
}

function measure(memory: Memory): WasmMemory[] {
  let words: Int32Array;
  try {
    words = new Int32Array(memory.buffer);
  } catch {
    return []; // The prototype of a subclass inherits from Memory too.
  }
  let used = words.length;
  while (used > 0 && words[used - 1] === 0) used--;
  return [{ ref: new WeakRef(memory), byteLength: words.byteLength, usedBytes: used * 4 }];
}
