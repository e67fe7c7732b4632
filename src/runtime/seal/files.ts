// Every function of node:fs, in any calling style, ends in one of Node's native file functions. The ones known to only
// read keep working under the seal. All others are held back, including any that a later Node adds.
import fs from 'node:fs';
import path from 'node:path';
import timers from 'node:timers';
import type { Around } from '../resources/intercept.js';
import { binding, type LeakhoundGate } from './gate.js';
import { LeakhoundScratchFiles } from './scratch-files.js';

type Call = (args: unknown[]) => unknown;
type Request = { oncomplete(error: unknown, value?: unknown): void };

const { setImmediate } = timers;
const { existsSync, constants } = fs;

const READS =
  /^(access|existsSync|[fl]?stat|statfs|read[A-Z]?\w*|realpath|internalModule\w+|legacyMainResolve|getFormat\w+|cpSyncCheckPaths)$/;
const ON_DESCRIPTOR = /^(write(Buffers?|String|FileUtf8)|close|f(truncate|chmod|chown|utimes|(data)?sync))$/;
const ON_PATH = /^(unlink|rmdir|rmSync|l?chmod|l?chown|l?utimes)$/;
const WRITING = constants.O_WRONLY | constants.O_RDWR | constants.O_CREAT | constants.O_TRUNC | constants.O_APPEND;

/** Holds back changes to files while the gate is closed. `folder` is the seal's folder, inside leakhound's own. */
export function sealFiles(gate: LeakhoundGate, folder: string): void {
  const native = binding<Record<string, unknown>>('fs');
  const files = new LeakhoundFiles(gate, folder, native);
  for (const [name, value] of Object.entries(native)) {
    if (typeof value !== 'function') continue;
    if (/^[a-z]/.test(name)) gate.divert(native, name, files.around(name));
    // Node 26 writes and copies whole files through job objects.
    else if (/^(?!Read)\w+Job$/.test(name))
      gate.divert(value.prototype, 'run', (_, job) => {
        gate.hold();
        setImmediate(() => (job as { ondone(error: null): void }).ondone(null));
      });
  }
}

class LeakhoundFiles {
  readonly #scratch: LeakhoundScratchFiles;
  /** The descriptors that were opened under the seal, either for reading or on a scratch copy. */
  readonly #descriptors = new Set<unknown>();
  readonly #ownFolder: string;
  #isOwnWork = false;
  #temporaryNames = 0;

  constructor(
    private readonly gate: LeakhoundGate,
    folder: string,
    private readonly native: Record<string, unknown>,
  ) {
    this.#scratch = new LeakhoundScratchFiles(folder);
    this.#ownFolder = path.toNamespacedPath(path.dirname(folder)) + path.sep;
  }

  around(name: string): Around {
    return (original, self, args) => {
      const call: Call = (given) => Reflect.apply(original, self, given);
      if (this.#isOwnWork) return call(args);
      if (READS.test(name)) return call(this.#onCopy(args) ?? args);
      if (name === 'open' || name === 'openFileHandle') return this.#open(call, args);
      return this.#change(name, call, args);
    };
  }

  #open(call: Call, args: unknown[]): unknown {
    const given = Number(args[1]) & WRITING ? args.with(0, this.#claim(args[0])) : (this.#onCopy(args) ?? args);
    const opened = <Value>(value: Value): Value => {
      this.#descriptors.add(typeof value === 'number' ? value : Object(value).fd);
      return value;
    };
    const request = this.#requestIn(args);
    if (request) {
      const { oncomplete } = request;
      request.oncomplete = (error, fd) => oncomplete.call(request, error, opened(fd));
    }
    const result = call(given);
    return args.includes(this.native.kUsePromises) ? (result as Promise<unknown>).then(opened) : opened(result);
  }

  #change(name: string, call: Call, args: unknown[]): unknown {
    const [target, second] = args;
    if (typeof target === 'number') {
      const isOurs = ON_DESCRIPTOR.test(name) && (this.#descriptors.has(target) || this.gate.unsealed.has(target));
      return isOurs ? call(args) : this.#pretend(args, bytesOf(name, args));
    }
    const onCopy = this.#onCopy(args);
    const claimed = (at: number): unknown[] => (onCopy ?? args).with(at, this.#claim(args[at]));
    if (name === 'writeFileUtf8') return call(claimed(0));
    // The source of a copy may not exist, because the write that created it may have been simulated.
    if (name === 'copyFile' && existsSync(textOf(target))) return call(claimed(1));
    if (name === 'rename' && onCopy) return call(claimed(1));
    if (name === 'mkdir' && (onCopy || !this.#asOwnWork(() => existsSync(String(target))))) return call(claimed(0));
    if (ON_PATH.test(name) && onCopy) return call(onCopy);
    if (name === 'mkdtemp') {
      const made = `${target}`.replace(/(XXXXXX)?$/, `${process.pid}-${this.#temporaryNames++}`);
      fs.mkdirSync(made);
      return this.#pretend(args, second === 'buffer' ? Buffer.from(made) : made);
    }
    if (name === 'mkstemp') throw this.gate.refuse('a temporary file');
    return this.#pretend(args, undefined);
  }

  /** Returns the arguments with the path replaced by its scratch copy, if there is one. */
  #onCopy(args: unknown[]): unknown[] | undefined {
    const isPath = typeof args[0] === 'string' || args[0] instanceof Uint8Array;
    const copy = isPath ? this.#scratch.find(textOf(args[0])) : undefined;
    return copy === undefined ? undefined : args.with(0, copy);
  }

  #claim(target: unknown): string {
    const file = textOf(target);
    if (path.toNamespacedPath(path.resolve(file)).startsWith(this.#ownFolder)) return file;
    this.gate.hold();
    return this.#asOwnWork(() => this.#scratch.claim(file));
  }

  #asOwnWork<Value>(work: () => Value): Value {
    this.#isOwnWork = true;
    try {
      return work();
    } finally {
      this.#isOwnWork = false;
    }
  }

  #requestIn(args: unknown[]): Request | undefined {
    return args.find((arg): arg is Request => arg instanceof (this.native.FSReqCallback as new () => Request));
  }

  /** Simulates success in the caller's style: with a promise, a callback or a return value. */
  #pretend(args: unknown[], value: unknown): unknown {
    this.gate.hold();
    if (args.includes(this.native.kUsePromises)) return new Promise((resolve) => setImmediate(resolve, value));
    const request = this.#requestIn(args);
    if (!request) return value;
    // Node counts a request as active until it has been carried out, so give it something harmless to do.
    const { oncomplete } = request;
    request.oncomplete = () => oncomplete.call(request, null, value);
    (this.native.access as (...given: unknown[]) => void)(this.#ownFolder, constants.F_OK, request);
    return undefined;
  }
}

const textOf = (file: unknown): string => (file instanceof Uint8Array ? Buffer.from(file).toString() : String(file));

/** Returns the byte count that a real write would have returned. */
function bytesOf(name: string, [, data, offset, length]: unknown[]): number | undefined {
  if (name === 'writeBuffers') return (data as Uint8Array[]).reduce((sum, { byteLength }) => sum + byteLength, 0);
  if (name === 'writeBuffer') return Number(length ?? (data as Uint8Array).byteLength - Number(offset ?? 0));
  return name === 'writeString' ? Buffer.byteLength(String(data), (length ?? 'utf8') as BufferEncoding) : undefined;
}
