import v8 from 'node:v8';
import type { Inventory } from '../../analysis/inventory/inventory.js';
import type { Sightings } from '../../loaders/follow-class/follow-class.js';
import type { Subject, Vitals } from '../../measure/subject.js';
import type { LabMethod } from '../../runtime/experiments/lab.js';
import type { PageLaunch } from '../browser/page-host.js';
import type { Link } from '../browser/scenarios/link-scenario.js';
import type { Threads } from '../threads/worker-sessions.js';

/** What only a browser scenario can be asked. */
export interface PageCalls {
  /** Resolves to the browser's process id. */
  launch(options: PageLaunch): Promise<number | undefined>;
  pageLab(method: string, ...args: unknown[]): Promise<unknown>;
}

/** What the process that runs a scenario can be asked. */
export interface ScenarioCalls
  extends Pick<Subject, 'advance' | 'vitals' | 'settle' | 'capture' | 'scripts'>,
    Threads,
    PageCalls {
  glance(): Promise<Vitals>;
  post(method: string, params?: object): Promise<unknown>;
  lab(method: LabMethod, ...args: unknown[]): Promise<unknown>;
  freezeCompiler(frozen: boolean): Promise<void>;
  beginMeasuring(): Promise<void>;
  /** How the last of its HTTP requests failed, if all of them did. */
  allRequestsFailed(): Promise<string | undefined>;
  /** Adds to the environment that its children get. */
  setEnvironment(variables: Record<string, string>): Promise<void>;
  /** `heapdump` is the entry file of that addon, when it is to take the snapshots. True for a browser scenario. */
  load(file: string, heapdump?: string, track?: string[]): Promise<boolean>;
  loadLink(link: Link): Promise<true>;
  /** What has been seen of the classes that `load` was to track. */
  sightings(): Promise<Sightings>;
  setup(): Promise<void>;
  /** Ends the batch under way after its current iteration. */
  stop(): Promise<void>;
  teardown(): Promise<void>;
  /** After the teardown: the instances never disposed, and what `setup` opened. With a file, a snapshot too. */
  leftovers(file?: string): Promise<Inventory>;
}

export type Method = keyof ScenarioCalls;

export interface Request {
  id: number;
  method: Method;
  args: unknown[];
}

/** A failure with no id belongs to no call: an uncaught error, or an exit. */
export type Reply = { id: number; value: unknown; ms: number } | { id?: number; failure: string };

/** The channel has descriptors of its own, so the scenario's output and its `process.send` cannot reach it. */
export const REQUESTS_FD = 3;
export const REPLIES_FD = 4;
/** A file with the number of the iteration under way. It can be read when the process spins or has crashed. */
export const ITERATION_FD = 5;

// Not JSON, which a scenario can change with a `toJSON` on a prototype.
const { serialize, deserialize } = v8;

/** Not `Buffer.concat`, which would use up the program's pool of buffers and so move its memory by a slab. */
function join(parts: Uint8Array[]): Buffer {
  const whole = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export function encode<Message = Request | Reply>(message: Message): Buffer {
  const body = serialize(message);
  const length = Buffer.alloc(4);
  length.writeUInt32LE(body.length);
  return join([length, body]);
}

/** Returns a function to feed with chunks as they arrive. */
export function decoder<Message>(onMessage: (message: Message) => void): (chunk: Uint8Array) => void {
  let pending: Buffer = Buffer.alloc(0);
  let chunks: Uint8Array[] = [];
  let missing = 0;
  return (chunk) => {
    chunks.push(chunk);
    // A page's scripts come in one message of tens of megabytes, which must not be copied for each chunk.
    missing -= chunk.length;
    if (missing > 0) return;
    [pending, chunks] = [join([pending, ...chunks]), []];
    while (pending.length >= 4 && pending.length >= 4 + pending.readUInt32LE()) {
      const end = 4 + pending.readUInt32LE();
      const body = pending.subarray(4, end);
      pending = pending.subarray(end);
      onMessage(deserialize(body) as Message);
    }
    missing = pending.length >= 4 ? 4 + pending.readUInt32LE() - pending.length : 0;
  };
}
