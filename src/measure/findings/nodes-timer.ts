import { pathText } from '../../analysis/holders/path-steps.js';
import { libraryLineOf } from '../../analysis/inventory/resource-leaks.js';
import { formatDuration } from '../../portable/quantities.js';
import type { Leak } from '../../result/result.js';
import type { TimerOrigin } from '../../runtime/experiments/async-origins.js';
import type { Sources } from '../../sources/sources.js';

/** Adds what the heap does not show of a timer that Node set: its delay, and the call that asked for it. */
export function withTimerOrigin(leak: Leak, origins: TimerOrigin[], sources: Sources): Leak {
  const [holder, ...others] = leak.holders;
  const callback = holder?.steps.find(({ kind }) => kind === 'closure')?.text ?? '';
  const origin = origins.find(({ callbackName }) =>
    callback.endsWith(callbackName.replace(/^bound /, '') || 'function'),
  );
  if (!origin || holder.steps[0].className !== 'Timeout') return leak;
  const { delayMs, stack } = origin;
  const delay = formatDuration(delayMs);
  const steps = [{ ...holder.steps[0], text: `timeout after ${delay}` }, ...holder.steps.slice(1)];
  const [createdAt, libraryLine] = [sources.stack(stack), libraryLineOf(stack, sources)];
  const owner = steps.find(({ text }) => text === 'this')?.className;
  const whose = libraryLine ? ` The call that had it set is in ${libraryLine.package.name}.` : '';
  return {
    ...leak,
    ...(owner && {
      title: `timeout of ${owner}`,
      raw: leak.raw ?? { title: leak.title, className: leak.className ?? leak.title },
    }),
    holders: [{ ...holder, steps, text: pathText(steps), rawText: holder.rawText ?? holder.text }, ...others],
    ...(createdAt.length > 0 && { createdAt }),
    ...(libraryLine && { libraryLine }),
    tried: `Each stays until its timer fires, ${delay} after it was last set.`,
    ...(leak.hint && { hint: leak.hint.replace(/$/m, whose) }),
  };
}
