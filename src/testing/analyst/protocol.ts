import type { Inventory } from '../../analysis/inventory/inventory.js';
import type { Choices } from '../../measure/options.js';
import type { Subject } from '../../measure/subject.js';
import type { Request } from '../../portable/channel.js';
import type { Config, Settings } from '../../project/config.js';
import type { ScriptInfo } from '../../runtime/scripts.js';
import type { LeftoversQuestion } from './judge-leftovers.js';

/** Which instances may stay in the variables that hooks set. */
export interface FixtureRule {
  kind: 'test' | 'suite';
  /** For each entry of the inventory's instances, whether a hook made it. */
  madeByHooks: boolean[];
}

export interface LeftoversJob extends LeftoversQuestion {
  kind: 'leftovers';
  inventory: Inventory;
  scripts: ScriptInfo[];
  snapshot?: string;
  fixtures?: FixtureRule;
  /** The run's settings, if they are already loaded. */
  settings?: Settings;
}

/** A job that drives the measuring loop of the thread that sent it. */
export interface GrowthJob {
  kind: 'growth';
  name: string;
  acceptance: Pick<Config, 'ignore' | 'baseline' | 'budget'>;
  choices: Choices;
  /** The folder to write snapshots to. */
  folder: string;
}

/** A job that finds what holds the sandboxes of finished test files. */
export interface SandboxesJob {
  kind: 'sandboxes';
  name: string;
  /** The test file of each finished sandbox. The probe has a group for each, then one for the running sandbox. */
  files: string[];
  snapshot: string;
  probe: string;
  scripts: ScriptInfo[];
  settings: Settings;
}

export type Job = LeftoversJob | GrowthJob | SandboxesJob;

export interface SubjectCalls extends Pick<Subject, 'advance' | 'vitals' | 'settle' | 'capture' | 'scripts'> {
  post(method: string, params?: object): Promise<unknown>;
  beginMeasuring(): Promise<void>;
  /** The tracked instances of the measured iterations. */
  leftovers(): Promise<Inventory>;
}

export type AnalystMessage = { json: string } | Request<SubjectCalls>;
