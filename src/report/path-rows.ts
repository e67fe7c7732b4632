import { formatCount } from '../portable/quantities.js';
import type { Step } from '../result/result.js';
import { isProjectFile } from './leak-location.js';

const isAccess = (step: Step) => step.kind === 'property' || step.kind === 'element';

/** Whether a step leads to more than a plain container, and so to something worth naming on the way. */
export const leadsToInstance = ({ className = 'Object' }: Step): boolean =>
  !/^(Object|Array|Map|Set|Function)$/.test(className);

/**
 * Joins steps that read as one expression (`._events` `.price` `[*]`). A row ends at the reference to remove, so that
 * the mark beside it is never ambiguous.
 */
export function toRows(steps: Step[], endsRow: (step: Step) => boolean = () => false): Step[] {
  const rows: Step[] = [];
  for (const step of steps) {
    const last = rows.at(-1);
    const open = last && (isAccess(last) || last.kind === 'variable') && !last.remove && !last.repeat && !endsRow(last);
    if (open && isAccess(step) && !step.repeat) {
      rows[rows.length - 1] = {
        ...step,
        kind: last.kind,
        text: last.text + step.text,
        location: last.location ?? step.location,
      };
    } else {
      rows.push(step);
    }
  }
  return rows;
}

/** A path with more rows than this is folded. */
const MAX_ROWS = 6;

const gap = (text: string): Step => ({ kind: 'internal', text: `… ${text}` });

/** Replaces each run of steps for which `isHidden` holds with the step that `replace` makes of it. */
function replaceRuns(steps: Step[], isHidden: (step: Step) => boolean, replace: (run: Step[]) => Step[]): Step[] {
  const shown: Step[] = [];
  for (let at = 0; at < steps.length; at++) {
    const length = [...steps.slice(at), undefined].findIndex((step) => !step || !isHidden(step));
    shown.push(...(length === 0 ? [steps[at]] : replace(steps.slice(at, at + length))));
    at += Math.max(0, length - 1);
  }
  return shown;
}

/** The rows of a path, folded to what the user can act on: its two ends, the marked reference and their own code. */
export function foldedRows([start, ...rest]: Step[]): Step[] {
  const isOfNodesTable = start?.location?.file.startsWith('node:') && rest[0]?.bookkeepingOf === 'Node';
  const first: Step = isOfNodesTable
    ? {
        kind: 'start',
        text: `${/abort/.test(start.location?.file ?? '') ? 'AbortSignal' : rest[0].className} that Node keeps`,
      }
    : start;
  const steps = start ? [first, ...rest] : [];
  const rows = toRows(
    replaceRuns(
      steps,
      ({ bookkeepingOf }) => bookkeepingOf !== undefined,
      ([{ bookkeepingOf }]) => [
        gap(bookkeepingOf === 'Node' ? 'its listeners' : `its subscribers in ${bookkeepingOf}`),
      ],
    ),
  );
  if (rows.length <= MAX_ROWS) return rows;
  const marked = rows.findIndex(({ remove }) => remove);
  const isUsers = ({ location }: Step): boolean => location !== undefined && isProjectFile(location.file);
  const kept = new Set([rows[0], rows[marked - 1], rows[marked], rows.at(-1), rows.findLast(isUsers)]);
  return replaceRuns(
    rows,
    (row) => !kept.has(row),
    (run) => (run.length > 1 ? [gap(`${formatCount(run.length)} more steps, which -v shows`)] : run),
  );
}

export function stepText({ text, repeat }: Step): string {
  return repeat && repeat > 1 ? `${text} (× ${formatCount(repeat)})` : text;
}

/** Formats a cycle as in `Cart.lines[*] → Line.cart → Cart`. */
export function cycleText(steps: Step[]): string {
  let text = '';
  steps.forEach((step, index) => {
    text += index === 0 || isAccess(step) ? stepText(step) : ` → ${stepText(step)}`;
    const next = steps[index + 1];
    const named = step.kind !== 'start' && step.kind !== 'closure' && step.className;
    if (named && (!next || leadsToInstance(step))) text += ` → ${step.className}`;
  });
  return text;
}
