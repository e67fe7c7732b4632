import type { Frame } from '../../portable/frame.js';
import type { Group } from './stack-sampler.js';

export type ResourceType =
  | 'timeout'
  | 'interval'
  | 'socket'
  | 'server'
  | 'descriptor'
  | 'watcher'
  | 'port'
  | 'child process'
  | 'worker'
  | 'animation frame'
  | 'object URL';

/** Who opened a resource. It is captured at the user's call, which may be some turns before Node opens anything. */
export interface Opener {
  /** Empty when no JavaScript opened it: an accepted socket, a descriptor opened by an addon. */
  stack: readonly Frame[];
  /** What the watch's `owner` option returned at that moment. */
  owner?: number;
}

export interface ResourceState {
  /** `file descriptor → uploads/photo-3`, `interval every 1 h`, `socket → 127.0.0.1:5432`. */
  description: string;
  /** Whether the resource keeps the process running. */
  refed: boolean;
  delayMs?: number;
  firesInMs?: number;
  /** An idle keep-alive connection in the pool of `http.Agent` or `fetch`, which closes it in its own time. */
  pooled?: true;
  /** The server's end of a connection. Its stack and owner are those of the server. */
  accepted?: true;
  /** The object that the user sees: the Timeout, Socket, stream, ChildProcess… */
  ref?: WeakRef<object>;
}

export interface OpenResource extends Opener, ResourceState {
  /** Increases in the order in which resources are opened. */
  serial: number;
  type: ResourceType;
}

/** The record of a resource that may still be open. It refers to the resource only weakly. */
export interface ResourceRecord {
  readonly type: ResourceType;
  readonly serial: number;
  readonly opener: Opener;
  isOpen(): boolean;
  /** Whether `describe` would return a state for this open resource. It can be cheaper than `describe`. */
  isEntry(): boolean;
  /** Returns undefined when the resource is closing, or is not listed as an entry of its own. */
  describe(): (ResourceState & Partial<Opener>) | undefined;
}

/** The interface that the watch offers to the parts that detect each kind of resource. */
export interface Ledger {
  nextSerial(): number;
  /**
   * The opener for the current call, or undefined when Node, a loader or leakhound is acting for itself. Resources of
   * one group and name may share a stack.
   */
  opener(below: (...args: never[]) => unknown, group?: Group, name?: string): Opener | undefined;
  isLoading(): boolean;
  add(record: ResourceRecord): void;
}
