import type { Frame } from '../portable/frame.js';
import { now } from './event-loop.js';
import { isOwnFile } from './own-files.js';
import { isTooling } from './resources/callers.js';
import { LeakhoundDescriptorWatch } from './resources/descriptors.js';
import { LeakhoundHandleWatch } from './resources/handles.js';
import { enableInitHook, type InitHook } from './resources/init-hook.js';
import type { Ledger, Opener, OpenResource, ResourceRecord, ResourceType } from './resources/open-resource.js';
import { type Group, LeakhoundStackSampler } from './resources/stack-sampler.js';
import { LeakhoundTimerWatch, type Timeout } from './resources/timers.js';
import { captureFullStack } from './stack.js';

export { listDescriptors, openFilesLimit } from './resources/descriptor-table.js';
export type { OpenResource, ResourceType } from './resources/open-resource.js';

export interface WatchOptions {
  /** Called as each resource is opened, in the opener's async context. The result becomes the resource's `owner`. */
  owner?: (stack: readonly Frame[]) => number | undefined;
  /** While this returns true, newly opened resources are not recorded and no stack is captured. */
  paused?: () => boolean;
  /** Like `paused`, but only for `openSync`, which a module loader calls for every file. */
  loading?: () => boolean;
  /**
   * For a busy server: above a certain rate, resources of one kind share the last stack captured for that kind. Timers
   * are of one kind if they have the same delay and callback name, and files if they have the same path.
   */
  sampleStacks?: boolean;
  /** Called for each timeout that Node sets for one of its own sockets or caches. */
  onUnrefTimeout?: (timer: Timeout) => void;
}

export interface ResourceWatch {
  /** Returns the serial number that the next resource will get. */
  mark(): number;
  /** Lists the resources that were opened since a mark and are still open, oldest first. */
  list(sinceSerial?: number): OpenResource[];
  /** Like `list`, but only the timers, which unlike descriptors need no system call. */
  listTimers(sinceSerial?: number): OpenResource[];
  count(): Partial<Record<ResourceType, number>>;
  /** Replaces the `owner` option until the returned function is called. */
  assignOwners(owner: () => number): () => void;
  /** Whether TLS or HTTP/2 has been used. Their objects wrap a socket, and the watch does not list them. */
  hasLayeredSockets(): boolean;
  stop(): void;
}

/** Closed records are dropped at this many records. The limit then becomes twice the number that are open. */
const MIN_RECORD_LIMIT = 256;

class LeakhoundResourceWatch implements ResourceWatch, Ledger {
  private serial = 0;
  private records: ResourceRecord[] = [];
  private recordLimit = MIN_RECORD_LIMIT;
  private stopped = false;
  private owner: WatchOptions['owner'];
  private readonly sampler: LeakhoundStackSampler | undefined;
  private readonly timers = new LeakhoundTimerWatch(this, (timer) => this.options.onUnrefTimeout?.(timer));
  private readonly handles = new LeakhoundHandleWatch(this);
  private readonly descriptors = new LeakhoundDescriptorWatch(this);
  private readonly disableHook: () => void;

  constructor(private readonly options: WatchOptions) {
    this.sampler = options.sampleStacks ? new LeakhoundStackSampler() : undefined;
    const init: InitHook = (asyncId, type, _trigger, resource) => {
      if (type === 'TickObject' || type === 'PROMISE') return;
      if (type === 'Timeout' && '_idleTimeout' in resource) this.timers.notice(asyncId, resource, init);
      else this.handles.notice(asyncId, type, resource, init);
    };
    this.disableHook = enableInitHook(init);
  }

  assignOwners(owner: () => number): () => void {
    this.owner = owner;
    return () => {
      this.owner = undefined;
    };
  }

  nextSerial(): number {
    return this.serial++;
  }

  hasLayeredSockets(): boolean {
    return this.handles.hasLayeredSockets;
  }

  isLoading(): boolean {
    return this.options.loading?.() ?? false;
  }

  opener(below: (...args: never[]) => unknown, group?: Group, name = ''): Opener | undefined {
    if (this.stopped || this.options.paused?.()) return undefined;
    const stack = (group !== undefined && this.sampler?.shared(group, name)) || this.takeStack(below, group, name);
    return stack && { stack, owner: (this.owner ?? this.options.owner)?.(stack) };
  }

  private takeStack(
    below: (...args: never[]) => unknown,
    group: Group | undefined,
    name: string,
  ): readonly Frame[] | undefined {
    const start = now();
    const stack = captureFullStack(below);
    if (isTooling(stack)) return undefined;
    if (group !== undefined) this.sampler?.taken(group, name, stack, now() - start);
    return stack;
  }

  add(record: ResourceRecord): void {
    // Prune before the push, because a handle cannot be queried while Node is still constructing it.
    if (this.records.length >= this.recordLimit) this.dropClosed();
    this.records.push(record);
  }

  private dropClosed(): void {
    this.records = this.records.filter((record) => record.isOpen());
    this.recordLimit = Math.max(MIN_RECORD_LIMIT, 2 * this.records.length);
  }

  private open(): ResourceRecord[] {
    if (this.stopped) return [];
    this.dropClosed();
    return [...this.records, ...this.timers.youngRecords(), ...this.descriptors.refresh()];
  }

  mark(): number {
    // A descriptor that appears only in the descriptor table gets its serial when it is found, so look for those first.
    if (!this.stopped) this.descriptors.refresh();
    return this.serial;
  }

  list(sinceSerial = 0): OpenResource[] {
    return this.describe(this.open().filter((record) => record.serial >= sinceSerial));
  }

  listTimers(sinceSerial = 0): OpenResource[] {
    const isWanted = ({ serial, type }: ResourceRecord): boolean =>
      serial >= sinceSerial && (type === 'timeout' || type === 'interval');
    return this.stopped ? [] : this.describe([...this.records, ...this.timers.youngRecords()].filter(isWanted));
  }

  private describe(records: ResourceRecord[]): OpenResource[] {
    if (records.length > 0) this.timers.readClock();
    const ownFramesDropped = new Map<readonly Frame[], readonly Frame[]>();
    const found: OpenResource[] = [];
    for (const record of records) {
      const state = record.describe();
      if (!state) continue;
      const { serial, type, opener } = record;
      const { stack: full, owner } = state.stack ? { owner: opener.owner, ...state, stack: state.stack } : opener;
      const stack = ownFramesDropped.get(full) ?? full.filter((frame) => !isOwnFile(frame.file));
      ownFramesDropped.set(full, stack);
      // Spreading would take five times as long, and there may be a timer for each of 100,000 entries.
      found.push(Object.assign({ serial, type }, state, owner === undefined ? { stack } : { stack, owner }));
    }
    return found.sort((a, b) => a.serial - b.serial);
  }

  count(): Partial<Record<ResourceType, number>> {
    const counts: Partial<Record<ResourceType, number>> = {};
    for (const record of this.open()) {
      if (record.isEntry()) counts[record.type] = (counts[record.type] ?? 0) + 1;
    }
    return counts;
  }

  stop(): void {
    if (this.stopped) return;
    this.stopped = true;
    this.disableHook();
    this.handles.stop();
    this.descriptors.stop();
    this.records = [];
  }
}

/**
 * Watches the resources that the program opens in this thread from here on, with one entry for each. It leaves out
 * stdio, what Node opens as a part of another resource, and what leakhound and its loader open.
 */
export function watchResources(options: WatchOptions = {}): ResourceWatch {
  return new LeakhoundResourceWatch(options);
}
