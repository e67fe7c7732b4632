import { canSave, LeakhoundCheckpoint } from '../checkpoint/checkpoint.js';
import { liveObjects } from '../experiments/mirror.js';
import type { ResourceWatch } from '../resources.js';
import { canWalkHeap, emittersAmong, openEmitters } from './emitters.js';
import { sealFiles } from './files.js';
import { type Held, LeakhoundGate } from './gate.js';
import { sealHttp2 } from './http2.js';
import { LeakhoundMembers } from './members.js';
import { LeakhoundNativeCalls } from './native-calls.js';
import { unsealedDescriptors } from './own-outlets.js';
import { childrenIn, sealProcesses } from './processes.js';
import { LeakhoundSealedTimers } from './sealed-timers.js';
import { LeakhoundSockets } from './sockets.js';

export interface SealState extends Held {
  /** Whether the program has made requests to the outside, whose answers are being recorded. */
  hasRecordings: boolean;
}

const { getActiveResourcesInfo } = process;

/**
 * Isolates one thread from the outside during the experiments, then rolls it back, so that the program continues as if
 * they had never run. It records from its creation, holds back effects from `close`, and is removed by `open`.
 */
export class LeakhoundSeal {
  readonly #gate: LeakhoundGate;
  readonly #members: LeakhoundMembers;
  readonly #sockets: LeakhoundSockets;
  readonly #natives: LeakhoundNativeCalls;
  #timers: LeakhoundSealedTimers | undefined;
  #checkpoint: LeakhoundCheckpoint | undefined;

  /** All members of a seal share its `folder`. */
  constructor(
    folder: string,
    private readonly resources: ResourceWatch,
  ) {
    this.#members = new LeakhoundMembers(folder);
    this.#members.add('process', process.pid);
    this.#gate = new LeakhoundGate(unsealedDescriptors(this.#members));
    try {
      sealFiles(this.#gate, folder);
      this.#sockets = new LeakhoundSockets(this.#gate, this.#members, openEmitters(resources, false));
      this.#natives = new LeakhoundNativeCalls(this.#gate);
    } catch (error) {
      this.#gate.remove();
      throw error;
    }
  }

  get isClosed(): boolean {
    return this.#gate.isClosed;
  }

  get state(): SealState {
    return { ...this.#gate.held, hasRecordings: this.#sockets.hasRecordings || this.#natives.hasRecordings };
  }

  /**
   * Takes the checkpoint and closes the gate. The checkpoint starts from the `roots` and the program's own code, which
   * includes the package `files`. `entries` is a lower bound on the entries in the program's containers.
   */
  close(roots: unknown[], files: string[], entries: number): void {
    const gate = this.#gate;
    const live = canSave(entries) && canWalkHeap() ? liveObjects(Object.prototype) : undefined;
    const all = live ? emittersAmong(live) : openEmitters(this.resources, true);
    this.#checkpoint = new LeakhoundCheckpoint(live, roots, files);
    this.#timers = new LeakhoundSealedTimers(this.resources);
    for (const child of childrenIn(all).filter(({ pid }) => this.#members.has('process', pid)))
      for (const pipe of child.stdio) if (pipe) this.#sockets.admit(pipe);
    this.#sockets.freeze(all);
    sealHttp2(gate, this.#sockets, all);
    sealProcesses(gate, this.#members, all);
    gate.isClosed = true;
  }

  /** Call this once the false times and sizes have been withdrawn. */
  windDown(): void {
    this.#timers?.renewLoops();
  }

  /** Drops work that waits for a timer or a simulated connection. Returns the kinds of work still under way. */
  drain(): string[] {
    this.#sockets.closePretended();
    this.#timers?.clearNew();
    return getActiveResourcesInfo().filter((type) => /Req|Immediate/.test(type));
  }

  /** Returns the reason if the program's state could not be restored. */
  rollBack(): string | undefined {
    this.#timers?.clearNew();
    return this.#checkpoint?.restore();
  }

  open(): void {
    this.#timers?.restartOld();
    this.#gate.remove();
    this.#sockets.closeUnanswered();
  }
}
