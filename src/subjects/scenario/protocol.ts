import type { Inventory } from '../../analysis/inventory/inventory.js';
import type { Sightings } from '../../loaders/follow-class/follow-class.js';
import type { Subject, Vitals } from '../../measure/subject.js';
import type { Reply } from '../../portable/channel.js';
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

/** A reply has the milliseconds that its call took. A failure with no id is an uncaught error or an exit. */
export type ScenarioReply = (Reply & { ms: number }) | { failure: string };

/** The channel has descriptors of its own, so the scenario's output and its `process.send` cannot reach it. */
export const REQUESTS_FD = 3;
export const REPLIES_FD = 4;
/** A file with the number of the iteration under way. It can be read when the process spins or has crashed. */
export const ITERATION_FD = 5;
