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
  /** For each entry of the inventory's instances. */
  madeByHooks: boolean[];
}

/** Explain what a test left behind. */
export interface LeftoversJob extends LeftoversQuestion {
  kind: 'leftovers';
  inventory: Inventory;
  scripts: ScriptInfo[];
  snapshot?: string;
  fixtures?: FixtureRule;
  /** Of the run, where it has loaded them already. */
  settings?: Settings;
}

/** Run the measuring loop on the thread that asks. */
export interface GrowthJob {
  kind: 'growth';
  name: string;
  acceptance: Pick<Config, 'ignore' | 'baseline' | 'budget'>;
  choices: Choices;
  /** For the snapshots. */
  folder: string;
}

/** Find what holds the sandboxes of finished test files. */
export interface SandboxesJob {
  kind: 'sandboxes';
  name: string;
  /** Of the finished sandboxes. The probe has a group for each, and a last one for the sandbox that is running. */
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
