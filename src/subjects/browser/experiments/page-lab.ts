import type { Receiver } from '../../../runtime/experiments/receivers.js';
import type { AgentCalls } from '../agent-calls.js';
import { AGENT, type PageSession } from '../page-session.js';
import { PageSeal, type SealReport } from '../seal/page-seal.js';
import { readLengthLimits } from './length-limits.js';
import { Pauses } from './pauses.js';
import { WriteSurroundings } from './write-surroundings.js';

const OBJECT_GROUP = 'leakhound-experiments';

export interface PageLabCalls extends AgentCalls {
  /** Finds the live objects behind these nodes of the last snapshot. */
  watch(receivers: Receiver[]): void;
  /** The numbers in the code that wrote to a container, and in its local variables. */
  literals(): number[];
  errors(): PageSession['errors'];
  /** Begins to record what the page's servers answer. */
  record(): void;
  /** From here on nothing that the page does reaches a server or its storage. */
  seal(): void;
  sealReport(): SealReport;
  /** Discards the document, if it was sealed. */
  liftSeal(): void;
}

export type PageLab = <Name extends keyof PageLabCalls>(
  method: Name,
  ...args: Parameters<PageLabCalls[Name]>
) => Promise<ReturnType<PageLabCalls[Name]>>;

/**
 * The script in the page does most of it. What takes the inspector is done here. A page that `isUsedAfterwards` is
 * loaded again once its sealed document has been discarded.
 */
export function pageLab(session: PageSession, { isUsedAfterwards }: { isUsedAfterwards: boolean }): PageLab {
  const seal = new PageSeal(session);
  const pauses = new Pauses(session);
  const surroundings = new WriteSurroundings(session, pauses);
  const own: Partial<Record<keyof PageLabCalls, (...args: never[]) => unknown>> = {
    watch: (receivers: Receiver[]) => watch(session, receivers),
    literals: () => surroundings.literals,
    errors: () => ({ ...session.errors }),
    record: () => seal.record(),
    seal: () => seal.close(),
    sealReport: () => seal.report(),
    liftSeal: () => seal.lift(isUsedAfterwards),
    async catchWrites(pause: boolean) {
      if (pause) await pauses.answerWith((frames) => surroundings.read(frames));
      await session.call('catchWrites', pause);
    },
    async compareCopies() {
      await pauses.answerWith((frames) => readLengthLimits(pauses, frames));
      await session.call('compareCopies');
    },
    async endExperiments() {
      await pauses.stop();
      await session.call('endExperiments');
    },
  };
  return async (method, ...args) =>
    own[method] ? Reflect.apply(own[method], own, args) : Reflect.apply(session.call, session, [method, ...args]);
}

async function watch({ post }: PageSession, receivers: Receiver[]): Promise<void> {
  for (const [at, { id, isContainer, property }] of receivers.entries()) {
    const found = await post<{ result: { objectId: string } }>('HeapProfiler.getObjectByHeapObjectId', {
      objectId: String(id),
      objectGroup: OBJECT_GROUP,
    }).catch(() => undefined);
    if (!found) continue; // It has been collected.
    await post('Runtime.callFunctionOn', {
      objectId: found.result.objectId,
      functionDeclaration: `function (at, ...rest) { ${AGENT}?.lab.watch(at, this, ...rest); }`,
      arguments: [at, isContainer, property].map((value) => ({ value })),
      silent: true,
    });
  }
  await post('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
}
