import type { Inventory } from '../../analysis/inventory/inventory.js';
import type { Choices } from '../../measure/options.js';
import type { Subject } from '../../measure/subject.js';
import type { Config } from '../../project/config.js';
import type { ScriptInfo } from '../../runtime/sources/scripts.js';
import type { Allowance } from '../allowance.js';

interface Common {
  name: string;
  acceptance: Pick<Config, 'ignore' | 'baseline' | 'budget'>;
}

/** Which instances may stay in the variables that hooks set. */
export interface FixtureRule {
  kind: 'test' | 'suite';
  /** For each entry of the inventory's instances. */
  madeByHooks: boolean[];
}

/** Explain what a test left behind. */
export interface LeftoversJob extends Common {
  kind: 'leftovers';
  inventory: Inventory;
  scripts: ScriptInfo[];
  snapshot?: string;
  allowance: Pick<Allowance, 'limits' | 'others'>;
  fixtures?: FixtureRule;
  /** For each entry of the inventory's instances, the earlier test that it is from, if it is. */
  madeFor?: (string | undefined)[];
}

/** Run the measuring loop on the thread that asks. */
export interface GrowthJob extends Common {
  kind: 'growth';
  choices: Choices;
  /** For the snapshots. */
  folder: string;
}

export type Job = LeftoversJob | GrowthJob;

export interface SubjectCalls extends Pick<Subject, 'advance' | 'vitals' | 'settle' | 'capture' | 'scripts'> {
  post(method: string, params?: object): Promise<unknown>;
  beginMeasuring(): Promise<void>;
  /** The tracked instances of the measured iterations. */
  leftovers(): Promise<Inventory>;
}

export type AnalystMessage = { json: string } | { id: number; method: keyof SubjectCalls; args: unknown[] };

export type SubjectReply = { id: number; value: unknown } | { id: number; failure: string };
