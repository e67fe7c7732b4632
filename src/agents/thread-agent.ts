// Loaded into a worker thread of a process that we started. The thread may be waiting, so nothing here is async.
import { type LabMethod, LeakhoundLab } from '../runtime/experiments/lab.js';
import { watchResources } from '../runtime/resources.js';

let lab: LeakhoundLab | undefined;

export function callLab(method: LabMethod, args: unknown[]): unknown {
  lab ??= new LeakhoundLab(watchResources());
  return Reflect.apply(lab[method], lab, args);
}
