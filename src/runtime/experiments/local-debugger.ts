import { localSession } from '../inspector.js';
import { isOwnFile } from '../own-files.js';
import type { Undo } from './containers.js';
import { type CallFrame, LeakhoundFrameReader, type ParsedScript } from './frame-reader.js';
import { postNow } from './mirror.js';

/** Turns this thread's debugger on, and answers each of the lab's pauses. Any other pause ends at once. */
export function answerPauses(): Undo {
  const reader = new LeakhoundFrameReader('program', isOwnFile);
  const parsed = ({ params }: { params: ParsedScript }): void => reader.addScript(params);
  const paused = ({ params }: { params: unknown }): void => {
    try {
      const dialogue = reader.readSurroundings(
        reader.measuredFrames((params as { callFrames: CallFrame[] }).callFrames),
      );
      let step = dialogue.next();
      while (!step.done) step = dialogue.next(step.value.map((command) => postNow(...command)));
    } finally {
      postNow('Debugger.resume');
    }
  };
  localSession().on('Debugger.scriptParsed', parsed).on('Debugger.paused', paused);
  postNow('Debugger.enable');
  postNow('Debugger.setSkipAllPauses', { skip: false });
  return () => {
    postNow('Debugger.disable');
    localSession().off('Debugger.scriptParsed', parsed).off('Debugger.paused', paused);
  };
}
