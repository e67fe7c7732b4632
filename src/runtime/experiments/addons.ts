import { createRequire } from 'node:module';
import v8 from 'node:v8';
import type { Frame } from '../../portable/frame.js';
import { accountedBytes, residentBytes } from '../memory/native-memory.js';
import { captureStack } from '../stack.js';
import { OBJECT_GROUP, postNow, toRemote } from './mirror.js';

export interface Addon {
  file: string;
  /** The addon's functions that were called while they were watched, each with one caller. */
  calls: { name: string; stack: readonly Frame[] }[];
  /** What native memory rose by from each of those calls to the next call of an addon, or to the next microtask. */
  gainedBytes: number;
}

const MAX_FUNCTIONS = 500;
const MAX_CALLS = 4;
const HOOK = 'leakhound.addonCall';

const nativeBytes = (): number => residentBytes() - accountedBytes(v8.getHeapStatistics());

export function loadedAddons(): [file: string, exports: unknown][] {
  const { cache } = createRequire(process.execPath);
  return Object.keys(cache).flatMap((file) => (file.endsWith('.node') ? [[file, cache[file]?.exports]] : []));
}

/** Returns an addon's exported functions, and the methods of its classes. */
function functionsOf(owner: unknown, prefix = ''): [name: string, fn: object][] {
  return Object.entries(Object.getOwnPropertyDescriptors(Object(owner))).flatMap(([name, { value }]) => {
    if (typeof value !== 'function' || name === 'constructor') return [];
    return [[prefix + name, value], ...(prefix ? [] : functionsOf(value.prototype, `${name}.`))] as [string, object][];
  });
}

/** Notes the calls into native addons. A breakpoint sees them where a wrapper would not: in references taken earlier. */
export class LeakhoundAddonWatch {
  readonly #addons: Addon[] = loadedAddons().map(([file]) => ({ file, calls: [], gainedBytes: 0 }));
  #call: { addon: Addon; nativeBytes: number } | undefined;

  readonly #endCall = (): void => {
    if (this.#call) this.#call.addon.gainedBytes += nativeBytes() - this.#call.nativeBytes;
    this.#call = undefined;
  };

  /** Returns a function that stops the watch. */
  start(): () => void {
    const functions = loadedAddons().flatMap(([, exports], at) =>
      functionsOf(exports).map(([name, fn]) => ({ at, name, fn })),
    );
    const note = (index: number): boolean => {
      if (!this.#call) queueMicrotask(this.#endCall);
      this.#endCall();
      const { at, name } = functions[index];
      const { calls } = this.#addons[at];
      if (calls.length < MAX_CALLS && !calls.some((call) => call.name === name))
        calls.push({ name, stack: captureStack(note) });
      this.#call = { addon: this.#addons[at], nativeBytes: nativeBytes() };
      return false;
    };
    Reflect.set(globalThis, Symbol.for(HOOK), note);
    postNow('Debugger.enable');
    for (const [index, { fn }] of functions.slice(0, MAX_FUNCTIONS).entries()) {
      const condition = `globalThis[Symbol.for('${HOOK}')](${index})`;
      postNow('Debugger.setBreakpointOnFunctionCall', { objectId: toRemote(fn)?.objectId, condition });
    }
    postNow('Debugger.setSkipAllPauses', { skip: false });
    postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
    return () => {
      postNow('Debugger.disable');
      Reflect.deleteProperty(globalThis, Symbol.for(HOOK));
    };
  }

  list(): Addon[] {
    return this.#addons;
  }
}
