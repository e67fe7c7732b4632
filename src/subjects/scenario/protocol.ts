import type { Inventory } from '../../analysis/inventory/inventory.js';
import type { Sightings } from '../../loaders/follow-class/follow-class.js';
import type { Subject } from '../../measure/subject.js';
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
    Required<Pick<Subject, 'glance' | 'freezeCompiler' | 'watchPeak' | 'explainPeak' | 'beginMeasuring'>>,
    Threads,
    PageCalls {
  post(method: string, params?: object): Promise<unknown>;
  lab(method: LabMethod, ...args: unknown[]): Promise<unknown>;
  /** Says how the scenario's last HTTP request failed, if all of its requests failed. */
  allRequestsFailed(): Promise<string | undefined>;
  /** Adds environment variables, which the scenario's child processes inherit. */
  setEnvironment(variables: Record<string, string>): Promise<void>;
  /** Resolves to true for a browser scenario. `heapdump` is that addon's entry file, if it takes the snapshots. */
  load(file: string, heapdump?: string, track?: string[]): Promise<boolean>;
  loadLink(link: Link): Promise<true>;
  /** Counts the instances made of each class that `load` was asked to track. */
  sightings(): Promise<Sightings>;
  setup(): Promise<void>;
  /** Ends the batch under way after its current iteration. */
  stop(): Promise<void>;
  teardown(): Promise<void>;
  /** Lists undisposed instances and what `setup` left open, after the teardown. Writes a snapshot to `file`, if any. */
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
