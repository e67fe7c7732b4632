import path from 'node:path';
import { LeakhoundSubject } from '../agents/local/local-subject.js';
import { type Inventory, takeInventory } from '../analysis/inventory/inventory.js';
import type { BatchLimits } from '../measure/subject.js';
import type { Result } from '../result/result.js';
import { withSnapshotFile } from '../runtime/capture.js';
import { watchResources } from '../runtime/resources.js';
import { listScriptsKeepingCoverage, type ScriptInfo } from '../runtime/scripts.js';
import { consult, rooted } from './analyst/analyst.js';
import type { SubjectCalls } from './analyst/protocol.js';
import { type Outcome, throwUnlessClean } from './leak-error.js';
import { checkFunction, checkGrowthOptions, type GrowthOptions } from './options.js';
import { type LeakhoundWatch, watches } from './watches.js';

class LeakhoundLoopedFunction extends LeakhoundSubject implements SubjectCalls {
  /** The error that the function threw, which is rethrown to the caller unchanged. */
  thrown: { error: unknown } | undefined;

  constructor(
    iterate: (i: number) => unknown,
    private readonly watch: LeakhoundWatch,
  ) {
    super({ iterate, resources: watchResources(), instances: () => watches.instancesOf(watch) });
    // The warm-up counts as a test's hooks, so that its instances can be told apart from the measured ones.
    watch.inHooks = () => true;
  }

  override advance(iterations: number, limits: BatchLimits): Promise<number> {
    return super.advance(iterations, limits).catch((error) => {
      this.thrown = { error };
      throw error;
    });
  }

  async beginMeasuring(): Promise<void> {
    // Listing the scripts speeds up the snapshots: see `explain`.
    await this.scripts();
    this.watch.inHooks = () => false;
  }

  override scripts(): Promise<ScriptInfo[]> {
    return listScriptsKeepingCoverage();
  }

  async leftovers(): Promise<Inventory> {
    await this.settle();
    return takeInventory({ instances: this.options.instances().filter(({ scope }) => scope === this.watch.bodyScope) });
  }
}

export async function checkGrowth(fn: (i: number) => unknown, options: GrowthOptions = {}): Promise<Outcome> {
  checkFunction(fn, '() => handleRequest()');
  checkGrowthOptions(options);
  const { name = fn.name || 'function', iterations, warmup, durationMs, ...acceptance } = options;
  const watch = watches.open('call', name);
  const subject = new LeakhoundLoopedFunction(fn, watch);
  const measure = (file: string) => {
    const choices = { iterations, warmup, durationMs };
    return consult<Outcome>({ kind: 'growth', name, acceptance, choices, folder: path.dirname(file) }, subject);
  };
  try {
    const outcome = await rooted(
      fn,
      watches.runIfShared(watch, () => withSnapshotFile(measure)),
    );
    if (subject.thrown) throw subject.thrown.error;
    return outcome;
  } finally {
    subject.options.resources.stop();
    watches.close(watch);
  }
}

/** Calls `fn` in a loop, in this process, and judges its memory by the rules of `leakhound scan`. */
export async function findGrowth(fn: (i: number) => unknown, options?: GrowthOptions): Promise<Result> {
  return (await checkGrowth(fn, options)).result;
}

/** Rejects with a `LeakError` unless `findGrowth` gives a clean verdict. An inconclusive verdict also rejects. */
export async function assertNoGrowth(fn: (i: number) => unknown, options?: GrowthOptions): Promise<void> {
  throwUnlessClean(await checkGrowth(fn, options));
}
