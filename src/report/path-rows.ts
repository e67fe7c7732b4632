import type { Step } from '../analysis/result.js';
import { formatCount } from '../runtime/quantities.js';

const isAccess = (step: Step) => step.kind === 'property' || step.kind === 'element';

/**
 * Joins steps that read as one expression (`._events` `.price` `[*]`). A row ends at the reference to remove, so that
 * the mark beside it is never ambiguous.
 */
export function toRows(steps: Step[]): Step[] {
  const rows: Step[] = [];
  for (const step of steps) {
    const last = rows.at(-1);
    const open = last && (isAccess(last) || last.kind === 'variable') && !last.remove && !last.repeat;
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

/** `Cart.lines[*] → Line.cart → Cart`. */
export function cycleText(steps: Step[]): string {
  let text = '';
  steps.forEach((step, index) => {
    text += index === 0 || isAccess(step) ? stepText(step) : ` → ${stepText(step)}`;
    const next = steps[index + 1];
    const named = step.kind !== 'start' && step.kind !== 'closure' && step.className;
    const plain = next && /^(Object|Array|Map|Set|Function)$/.test(step.className ?? '');
    if (named && !plain) text += ` → ${step.className}`;
  });
  return text;
}
