import type { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { isMainThread } from 'node:worker_threads';
import { displayPath } from './describe-handle.js';
import { identify, isFile, lastStartUpDescriptor, listDescriptors, pathOf } from './descriptor-table.js';
import { type Around, intercept } from './intercept.js';
import { loaderCacheTest } from './loader-cache.js';
import type { Ledger, Opener, ResourceRecord, ResourceState } from './open-resource.js';

const UNKNOWN_OPENER: Opener = { stack: [] };

/** V8, libuv and the C library read these from their own threads, at any moment. */
const RUNTIME_FILE = /^\/(proc|sys)\//;

class LeakhoundDescriptorRecord implements ResourceRecord {
  readonly type = 'descriptor';

  constructor(
    readonly serial: number,
    /** Undefined when the descriptor is leakhound's own, or was open before the watch began. */
    private readonly knownOpener: Opener | undefined,
    private readonly fd: number,
    private readonly identity: string,
    private readonly file: string | undefined,
    private readonly ref: WeakRef<object> | undefined,
  ) {}

  get opener(): Opener {
    return this.knownOpener ?? UNKNOWN_OPENER;
  }

  /** Asks the system, to catch every way of closing, such as a `closeSync` imported before the watch began. */
  isOpen(): boolean {
    return identify(this.fd) === this.identity;
  }

  isEntry(): boolean {
    return this.knownOpener !== undefined;
  }

  describe(): ResourceState | undefined {
    if (!this.knownOpener) return undefined;
    const description = this.file ? `file descriptor → ${displayPath(this.file)}` : `file descriptor ${this.fd}`;
    return { description, refed: false, ...(this.ref && { ref: this.ref }) };
  }
}

type FileHandle = EventEmitter & { fd: number };
type Construct = (this: object, done: unknown) => unknown;

/** Notices files as they are opened through `node:fs`, and finds the others in the process's descriptor table. */
export class LeakhoundDescriptorWatch {
  /** Keyed by descriptor, so a reused number replaces its old record and the open-files limit bounds the size. */
  private readonly records = new Map<number, LeakhoundDescriptorRecord>();
  private readonly streamOpeners = new WeakMap<object, Opener | undefined>();
  private readonly lastStartUp = lastStartUpDescriptor();
  private readonly heldHandles = new Set<FileHandle>();
  /** The stream whose deferred open is running. */
  private opening: object | undefined;
  private readonly restore: (() => void)[];

  constructor(private readonly ledger: Ledger) {
    // Only opens of the same path may share a stack, or other files would get the stack of Node's module loader.
    const openerOf = (below: Around, method: string, file: unknown): Opener | undefined =>
      typeof file === 'string' ? ledger.opener(below, method, file) : ledger.opener(below);
    const openSync: Around = (original, self, args) => {
      const fd = Reflect.apply(original, self, args);
      if (!ledger.isLoading()) this.record(fd, args[0], openerOf(openSync, 'openSync', args[0]));
      return fd;
    };
    const open: Around = (original, self, args) => {
      const callback = args.at(-1);
      if (typeof callback !== 'function') return Reflect.apply(original, self, args);
      const stream = this.opening;
      const opener = stream ? this.streamOpeners.get(stream) : openerOf(open, 'open', args[0]);
      // Delete the entry now. If it were left to the collector, the WeakMap's table would grow in steps.
      if (stream) this.streamOpeners.delete(stream);
      const opened = (...results: unknown[]) => {
        this.record(results[1], args[0], opener, stream);
        return callback(...results);
      };
      return Reflect.apply(original, self, args.with(-1, opened));
    };
    const openHandle: Around = (original, self, args) => {
      const opener = openerOf(openHandle, 'promises.open', args[0]);
      return (Reflect.apply(original, self, args) as Promise<FileHandle>).then((handle) => {
        this.record(handle.fd, args[0], opener, handle);
        this.hold(handle);
        return handle;
      });
    };
    this.restore = [
      intercept(fs, 'openSync', openSync),
      intercept(fs, 'open', open),
      intercept(fs.promises, 'open', openHandle),
      this.followStreams(fs.ReadStream.prototype),
      this.followStreams(fs.WriteStream.prototype),
    ];
    syncBuiltinESMExports();
    this.discover(undefined);
  }

  /**
   * A stream opens its file in `_construct`, a tick after it was made. Its constructor checks that the method exists,
   * so an accessor sees the caller's stack, whichever factory or subclass made the stream.
   */
  private followStreams(prototype: object): () => void {
    const before = Object.getOwnPropertyDescriptor(prototype, '_construct') as PropertyDescriptor;
    const watch = this;
    function construct(this: object, done: unknown) {
      const original: Construct = before.value ?? before.get?.call(this);
      watch.opening = this;
      try {
        return original.call(this, done);
      } finally {
        watch.opening = undefined;
      }
    }
    function get(this: object): Construct {
      // Another watch may have wrapped this property first, and needs the constructor's stack too.
      before.get?.call(this);
      if (!watch.streamOpeners.has(this)) watch.streamOpeners.set(this, watch.ledger.opener(get, 'stream'));
      return construct;
    }
    function set(this: object, value: unknown) {
      Object.defineProperty(this, '_construct', { value, configurable: true, enumerable: true, writable: true });
    }
    Object.defineProperty(prototype, '_construct', { configurable: true, get, set });
    return () => {
      if (Object.getOwnPropertyDescriptor(prototype, '_construct')?.get !== get) return;
      Object.defineProperty(prototype, '_construct', before);
    };
  }

  /**
   * Keeps a FileHandle alive, unlike any other resource. Node closes a FileHandle when it is collected, so a forced
   * collection would hide the leak, and from Node 25 on would end the process with an error.
   */
  private hold(handle: FileHandle): void {
    this.heldHandles.add(handle);
    handle.once('close', () => this.heldHandles.delete(handle));
  }

  private record(fd: unknown, file: unknown, opener: Opener | undefined, object?: object): void {
    if (typeof fd !== 'number') return;
    const identity = identify(fd);
    if (identity === undefined) return;
    const ref = object && new WeakRef(object);
    const name = file === undefined ? undefined : String(file);
    this.records.set(fd, new LeakhoundDescriptorRecord(this.ledger.nextSerial(), opener, fd, identity, name, ref));
  }

  /** Only the main thread scans the table. All threads share it, so a worker would be blamed for others' files. */
  private discover(opener: Opener | undefined): void {
    if (!isMainThread) return;
    const isLoaderCache = loaderCacheTest();
    for (const fd of listDescriptors() ?? []) {
      if (fd <= this.lastStartUp || this.records.has(fd) || !isFile(fd)) continue;
      const file = pathOf(fd);
      const isPrograms = opener && !RUNTIME_FILE.test(file ?? '') && !isLoaderCache(fd, file);
      this.record(fd, file, isPrograms ? opener : undefined);
    }
  }

  /** Brings the records up to date with the system, and returns those that are open. */
  refresh(): Iterable<ResourceRecord> {
    for (const [fd, record] of this.records) if (!record.isOpen()) this.records.delete(fd);
    // A FileHandle that was transferred to another thread emits no 'close' event here.
    for (const handle of this.heldHandles) if (handle.fd < 0) this.heldHandles.delete(handle);
    this.discover(UNKNOWN_OPENER);
    return this.records.values();
  }

  stop(): void {
    for (const restore of this.restore) restore();
    syncBuiltinESMExports();
    this.records.clear();
  }
}
