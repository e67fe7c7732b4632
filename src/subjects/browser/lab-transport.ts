import { readLengthLimits } from '../../measure/experiments/page/length-limits.js';
import type { PageLab, PageLabCalls } from '../../measure/experiments/page/page-lab.js';
import type { Receiver } from '../../runtime/experiments/container-lab.js';
import {
  type CallFrame,
  type Dialogue,
  LeakhoundFrameReader,
  type ParsedScript,
} from '../../runtime/experiments/frame-reader.js';
import { OBJECT_GROUP } from '../../runtime/experiments/mirror.js';
import { AGENT_URL } from './agent-calls.js';
import { AGENT, type PageSession } from './page-session.js';
import { PageSeal } from './seal/page-seal.js';

/**
 * Passes the lab's calls to the script in the page, and does here what needs the inspector. A page that
 * `isUsedAfterwards` is loaded again once its sealed document has been discarded.
 */
export function pageLab(session: PageSession, { isUsedAfterwards }: { isUsedAfterwards: boolean }): PageLab {
  const seal = new PageSeal(session);
  const reader = new LeakhoundFrameReader('page', (url) => url === AGENT_URL);
  let read = (frames: CallFrame[]): Dialogue => reader.readSurroundings(frames);
  let stopAnswering: (() => Promise<void>) | undefined;
  const own: Partial<Record<keyof PageLabCalls, (...args: never[]) => unknown>> = {
    errors: () => session.errors.uncaught + session.errors.logged,
    uncaughtErrors: () => session.errors.uncaught,
    record: () => seal.record(),
    seal: () => seal.close(),
    sealReport: () => seal.report(),
    liftSeal: () => seal.lift(isUsedAfterwards),
    watch: (receivers: Receiver[]) => watch(session, receivers),
    async catchWrites(surroundings: boolean) {
      stopAnswering ??= await answerPauses(session, reader, (frames) => read(frames));
      await session.call('catchWrites', surroundings);
    },
    async compareCopies() {
      read = (frames) => readLengthLimits(reader, frames);
      stopAnswering ??= await answerPauses(session, reader, (frames) => read(frames));
      await session.call('compareCopies');
    },
    async end() {
      await stopAnswering?.();
      await session.call('end');
    },
  };
  return async (method, ...args) =>
    own[method] ? Reflect.apply(own[method], own, args) : Reflect.apply(session.call, session, [method, ...args]);
}

/** Turns the page's debugger on, and answers each pause with `read`. Resolves to a function that turns it off. */
async function answerPauses(
  { on, post }: PageSession,
  reader: LeakhoundFrameReader,
  read: (frames: CallFrame[]) => Dialogue,
): Promise<() => Promise<void>> {
  const send = ([method, params]: [string, object]): Promise<unknown> => post(method, params).catch(() => undefined);
  const stops = [
    on('Debugger.scriptParsed', (script) => reader.addScript(script as ParsedScript)),
    on('Debugger.paused', async (params) => {
      const answer = async (): Promise<void> => {
        const dialogue = read(reader.measuredFrames((params as { callFrames: CallFrame[] }).callFrames));
        let step = dialogue.next();
        while (!step.done) step = dialogue.next(await Promise.all(step.value.map(send)));
      };
      await answer().catch(() => {});
      await send(['Debugger.resume', {}]);
    }),
  ];
  await post('Debugger.enable');
  await post('Debugger.setSkipAllPauses', { skip: false });
  return async () => {
    await post('Debugger.disable');
    for (const stop of stops) stop();
  };
}

/** Only the inspector can find the live object behind a node of the last snapshot. */
async function watch({ post, call }: PageSession, receivers: Receiver[]): Promise<void> {
  for (const { id } of receivers) {
    const found = await post<{ result: { objectId: string } }>('HeapProfiler.getObjectByHeapObjectId', {
      objectId: String(id),
      objectGroup: OBJECT_GROUP,
    }).catch(() => undefined);
    if (!found) continue; // The object has been collected.
    const functionDeclaration = `function () { ${AGENT}?.objects.set(${id}, new WeakRef(this)); }`;
    await post('Runtime.callFunctionOn', { objectId: found.result.objectId, functionDeclaration, silent: true });
  }
  await post('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
  await call('watch', receivers);
}
