import { subscribe } from 'node:diagnostics_channel';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import v8 from 'node:v8';
import { captureInventory, type Holdings, type Inventory, takeInventory } from '../../analysis/inventory/inventory.js';
import type { Vitals } from '../../measure/subject.js';
import { answer, type Reply, type Request } from '../../portable/channel.js';
import { LARGE_HEAP_BYTES } from '../../portable/large-heap.js';
import { postLocal } from '../../runtime/inspector.js';
import { prepareCompiler } from '../../runtime/memory/compiler.js';
import { highWaterMark, residentBytes } from '../../runtime/memory/native-memory.js';
import { LeakhoundWasmWatch } from '../../runtime/memory/wasm-memory.js';
import { watchResources } from '../../runtime/resources.js';
import { listScripts, onLocal, type ScriptInfo } from '../../runtime/scripts.js';
import { ownSockets } from '../../runtime/seal/own-outlets.js';
import { decoder, encode } from '../../runtime/transport/framing.js';
import type { Glance } from '../../subjects/program/glance.js';
import {
  type Activity,
  type LastWords,
  lastSnapshotFile,
  lastWordsFile,
  type ProgramCalls,
  SCAN_VARIABLE,
} from '../../subjects/program/protocol.js';
import { takeCensus } from '../../tracker/census.js';
import { LeakhoundSubject } from '../local/local-subject.js';
import { LeakhoundRecentResponse } from './recent-response.js';
import { addressOf } from './server-address.js';
import { snapshotOnSignal } from './snapshot-on-signal.js';

const { writeFileSync } = fs;
/** A program may start servers without end. Its first and its latest are remembered. */
const MAX_SERVERS = 20;

/** Answers leakhound's calls in the process that it was preloaded into. It never keeps the process running. */
export class LeakhoundAgent implements Omit<ProgramCalls, keyof LeakhoundSubject> {
  readonly #resources = watchResources({ sampleStacks: true });
  readonly #wasm = new LeakhoundWasmWatch();
  readonly #subject = new LeakhoundSubject({
    iterate() {},
    resources: this.#resources,
    instances: () => takeCensus(() => true),
    wasm: () => this.#wasm.list(),
    ownsProcess: true,
  });
  readonly #activity: Omit<Activity, 'servers'> = { listening: false, connections: 0 };
  readonly #servers: WeakRef<net.Server>[] = [];
  #served: number | undefined;
  readonly #response = new LeakhoundRecentResponse();

  constructor(private readonly folder: string) {
    subscribe('net.server.socket', () => this.#activity.connections++);
    subscribe('tracing:net.server.listen:asyncEnd', (message) => {
      this.#activity.listening = true;
      this.#servers.push(new WeakRef((message as { server: net.Server }).server));
      if (this.#servers.length > MAX_SERVERS) this.#servers.splice(MAX_SERVERS / 2, 1);
    });
    if (process.env[SCAN_VARIABLE]) return;
    v8.setHeapSnapshotNearHeapLimit(1);
    snapshotOnSignal();
    const exiting = (code: number): void => this.#leaveLastWords(code);
    process.on('exit', exiting);
    // Our listener stays last, because the program's own 'exit' listeners may still close resources.
    process.on('newListener', (event, listener) => {
      if (event === 'exit' && listener !== exiting)
        queueMicrotask(() => process.off(event, exiting).on(event, exiting));
    });
  }

  connect(channel: string): void {
    const socket = net.connect(channel).unref();
    ownSockets.add(socket);
    const send = (reply: Reply): void => void socket.write(encode(reply));
    const serve = (request: Request): Promise<void> => answer(request, [this, this.#subject]).then(send);
    socket.on('error', () => {}).on('data', decoder(serve));
    send({ id: 0, value: process.pid });
  }

  vitals(): Promise<Vitals> {
    return this.#response.keptDuring(() => this.#subject.vitals());
  }

  glance(): Promise<Glance> {
    this.#response.renew();
    return this.#subject.glance();
  }

  settle(idle: boolean): Promise<void> {
    // A busy process never comes to rest, and each collection would cost it compiled code.
    if (!idle) return Promise.resolve();
    // An idle process is measured to the byte, so no recent response may be kept alive.
    this.#response.stop();
    return this.#subject.settle();
  }

  post(method: string, params?: object): Promise<unknown> {
    return this.#response.keptDuring(() => this.#subject.post(method, params));
  }

  capture(file: string, isExcerpt?: boolean): Promise<Inventory> {
    // A snapshot shrinks the young generation to 1 MB, and doubling takes a minute to regrow it. Its limit stays.
    if (!isExcerpt) v8.setFlagsFromString('--semi-space-growth-factor=16');
    return this.#subject.capture(file, isExcerpt);
  }

  async activity(): Promise<Activity> {
    return { ...this.#activity, servers: this.#servers.flatMap((ref) => addressOf(ref.deref()) ?? []) };
  }

  async requestsServed(): Promise<number> {
    if (this.#served === undefined)
      subscribe('http.server.request.start', () => (this.#served = (this.#served ?? 0) + 1));
    this.#served ??= 0;
    return this.#served;
  }

  async prepareCompiler(): Promise<void> {
    prepareCompiler();
  }

  async holdings(): Promise<Inventory> {
    return takeInventory(this.#holdings());
  }

  #holdings(): Required<Pick<Holdings, 'instances' | 'resources'>> {
    return {
      instances: takeCensus(() => true).filter(({ disposeMethod, disposed }) => disposeMethod && !disposed),
      resources: this.#resources.list().filter(({ pooled, accepted }) => !pooled && !accepted),
    };
  }

  #leaveLastWords(code: number): void {
    const holdings = this.#holdings();
    const scripts = holdings.instances.length + holdings.resources.length > 0 ? scriptsAtOnce() : [];
    const peak = {
      residentBytes: highWaterMark(),
      heapBytes: v8.getHeapStatistics().used_heap_size,
      restingBytes: residentBytes(),
    };
    const write = (inventory: Inventory): void => {
      try {
        const words: LastWords = { code, endedAt: Date.now(), peak, inventory, scripts };
        writeFileSync(path.join(this.folder, lastWordsFile(process.pid)), v8.serialize(words));
      } catch {
        // The run is over, and its folder has been removed.
      }
    };
    write(takeInventory(holdings));
    const alive = holdings.instances.some((group) => group.alive.length > 0);
    if (code !== 0 || !alive || v8.getHeapStatistics().used_heap_size > LARGE_HEAP_BYTES) return;
    // Promises still settle after a natural exit. After `process.exit` they do not, so the findings have no holders.
    Promise.resolve()
      .then(() => captureInventory(path.join(this.folder, lastSnapshotFile(process.pid)), holdings))
      .then(write, () => {});
  }
}

/** Lists the scripts synchronously, which works because the local inspector sends its events during the call. */
function scriptsAtOnce(): ScriptInfo[] {
  const scripts: ScriptInfo[] = [];
  const collect = (params: unknown): void => {
    const { url, sourceMapURL, startLine, startColumn } = params as ScriptInfo;
    if (url && sourceMapURL) scripts.push({ url, sourceMapURL, startLine, startColumn });
  };
  listScripts(postLocal, (event) => onLocal(event, collect)).catch(() => {});
  return scripts;
}
