import { formatCount } from '../portable/quantities.js';
import type { Step } from '../result/result.js';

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
