import type { Inventory } from '../../analysis/inventory/inventory.js';
import { AGENT_CALLS, type Subject } from '../../measure/subject.js';
import { forward } from '../../portable/channel.js';
import type { Peak } from '../../result/result.js';
import type { ScriptInfo } from '../../runtime/scripts.js';
import type { Threads } from '../threads/worker-sessions.js';
import type { Glance } from './glance.js';

/** The private folder of this run, for snapshots and for the files below. */
export const FOLDER_VARIABLE = 'LEAKHOUND_RUN_FOLDER';
/** The Unix socket or named pipe on which leakhound listens. The program only connects. */
export const CHANNEL_VARIABLE = 'LEAKHOUND_RUN_CHANNEL';
/** The process id of the nearest watched ancestor. A shell in between would hide it from `process.ppid`. */
export const PARENT_VARIABLE = 'LEAKHOUND_RUN_PARENT';

/** Set when the process is a scenario's child, which gets no snapshot on a signal or at its heap limit. */
export const SCAN_VARIABLE = 'LEAKHOUND_IN_SCAN';

/** Written before the program's first line, since its event loop may never turn. */
export const identityFile = (pid: number): string => `${pid}.identity`;
/** Written as the process exits, when no message can be sent any more. */
export const lastWordsFile = (pid: number): string => `${pid}.exit`;
export const lastSnapshotFile = (pid: number): string => `${pid}-exit.heapsnapshot`;

export interface Identity {
  pid: number;
  parentPid?: number;
  /** The main script's real path. Absent for `node -e` and for a script on stdin. */
  script?: string;
  /** The process's working directory. */
  folder: string;
  clusterId?: number;
  /** Where Node will write a snapshot near the heap limit. */
  diagnosticFolder: string;
  startedAt: number;
  /** Set when this Node is too old to be watched. */
  unsupportedVersion?: string;
}

export interface LastWords {
  code: number;
  endedAt: number;
  /** The system's high-water mark of resident memory, and the heap's size at the end. */
  peak: Peak;
  inventory: Inventory;
  scripts: ScriptInfo[];
}

/** Where an HTTP server of the program can be reached from this machine, as options of `http.request`. */
export interface HttpServer {
  protocol: 'http:' | 'https:';
  hostname?: string;
  port?: number;
  socketPath?: string;
}

export interface Activity {
  listening: boolean;
  servers: HttpServer[];
  /** The number of connections accepted since the process started. */
  connections: number;
}

/** A process or thread that does its own work. Adding a clock or a load to it makes a `Subject`. */
export interface LiveProcess
  extends Pick<
    Subject,
    'vitals' | 'capture' | 'scripts' | 'post' | 'lab' | 'freezeCompiler' | 'watchPeak' | 'explainPeak'
  > {
  /** With `idle`, no new work is coming in, so what is under way can be waited for. */
  settle(idle: boolean): Promise<void>;
  glance(): Promise<Glance>;
}

/** Returns every part of a `Subject` but `advance`, which the load provides. */
export function toSubject(process: LiveProcess): Omit<Subject, 'advance'> {
  const offered = AGENT_CALLS.filter((name) => process[name]);
  const calls = forward<LiveProcess>(offered, (name, ...args) =>
    Reflect.apply(process[name] as () => never, process, args),
  );
  return { ...calls, settle: () => process.settle(true) };
}

/** What a watched process can be asked. */
export interface ProgramCalls extends Required<LiveProcess>, Threads {
  activity(): Promise<Activity>;
  /** Resolves to the number of HTTP requests received since the first call of this method. */
  requestsServed(): Promise<number>;
  /** Makes allocation sites and memory exact. That slows the process, so it is done only under our own load. */
  prepareCompiler(): Promise<void>;
  /** Lists the undisposed instances and the open resources. */
  holdings(): Promise<Inventory>;
}
