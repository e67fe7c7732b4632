import type { Measured, MeasureOptions } from '../../measure/measure.js';
import { EVERYTHING, NOTHING } from '../../measure/options.js';
import { withTime } from '../../measure/with-time.js';
import type { Config } from '../../project/config.js';
import type { Channel } from '../program/channel.js';
import { type Part, scriptName, threadsOf } from '../threads/parts.js';
import { measureUnderLoad } from '../threads/under-load.js';
import type { ScenarioProcess } from './scenario-process.js';

export interface ScenarioChoices extends Pick<Config, 'experiments' | 'unsafeExperiments'> {
  /** Worker threads and child processes not to measure, by part of their script's path. */
  excludeThreads?: readonly string[];
  /** Adds the steps and the evidence to the result. */
  explain?: boolean;
}

/** Measures a scenario that is set up: its own thread, its workers and children, and then its growth with time. */
export async function measureScenario(
  scenario: ScenarioProcess,
  children: Channel,
  given: MeasureOptions & ScenarioChoices,
): Promise<Measured> {
  const { subject, threads } = scenario;
  const { root } = given;
  const options =
    given.experiments === false
      ? { ...given, allowed: NOTHING, whyUntested: 'experiments are off' }
      : { ...given, allowed: { ...EVERYTHING, unsafe: given.unsafeExperiments } };
  const parts = async (): Promise<Part[]> => {
    const theirs = children.alive.map(async ({ identity: { pid, script }, remote: process }): Promise<Part[]> => {
      const own: Part = { id: `p${pid}`, kind: 'child process', script: scriptName(script, root), process };
      return [own, ...(await threadsOf(process, root, own.id).catch(() => []))];
    });
    return (await Promise.all([threadsOf({ ...subject, ...threads }, root), ...theirs])).flat();
  };
  const measured = await measureUnderLoad(subject, parts, options, { isTimeMovedOn: true });
  if (measured.busy || measured.result.verdict === 'failed') return measured;
  const failure = await scenario.call('allRequestsFailed').catch(() => undefined);
  if (failure)
    measured.result.warnings = [
      `Every HTTP request of this scenario failed (${failure}), so only the error path was measured.`,
    ];
  return withTime(subject, measured, options);
}
