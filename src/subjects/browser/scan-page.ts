import type { PageLab } from '../../measure/experiments/page/page-lab.js';
import type { Measured } from '../../measure/measure.js';
import type { Subject } from '../../measure/subject.js';
import type { Reaper } from '../../reaper/reaper.js';
import type { ScenarioProcess } from '../scenario/scenario-process.js';
import { measurePage, type PageOptions } from './measure-page.js';
import type { PageLaunch } from './page-host.js';

/** Starts the browser for a scenario that is loaded. Resolves to a function that ends the browser. */
export async function startPage(child: ScenarioProcess, reaper: Reaper, launch: PageLaunch): Promise<() => void> {
  // A server that the scenario starts is not what is measured.
  await child.call('setEnvironment', { NODE_OPTIONS: process.env.NODE_OPTIONS ?? '' });
  return reaper.add({ pid: await child.call('launch', launch) });
}

/** Measures the page of a scenario that is set up. */
export function measureScenarioPage(child: ScenarioProcess, options: PageOptions): Promise<Measured> {
  const { advance, vitals, settle, capture, scripts, post, clock } = child.subject;
  const subject: Subject = { advance, vitals, settle, capture, scripts, post, clock };
  return measurePage(subject, ((method, ...args) => child.call('pageLab', method, ...args)) as PageLab, options);
}
