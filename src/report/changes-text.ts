import { formatBytes, formatCount } from '../portable/quantities.js';
import type { ClassChange } from '../result/result.js';
import type { FormatOptions } from './text-leak.js';
import { classLabel, textTable } from './text-table.js';

const SHOWN_CLASSES = 10;

export const signed = (value: number, format: (value: number) => string) => (value > 0 ? '+' : '') + format(value);

export function largestChanges(changes: ClassChange[]): ClassChange[] {
  return changes
    .filter(({ internal, count, selfBytes }) => !internal && (count !== 0 || selfBytes !== 0))
    .sort((a, b) => Math.abs(b.selfBytes) - Math.abs(a.selfBytes))
    .slice(0, SHOWN_CLASSES);
}

/** Lists the classes that changed most between two snapshots. With `-v` it lists all classes, including V8's own. */
export function changesLines(changes: ClassChange[], options: FormatOptions): string[] {
  const largest = largestChanges(changes);
  const shown = options.verbosity ? changes : changes.filter((change) => largest.includes(change));
  const rows = shown.map(({ name, location, count, selfBytes, added }) => [
    signed(selfBytes, formatBytes),
    signed(count, formatCount),
    ...(added === undefined ? [] : [formatCount(added), formatCount(added - count)]),
    classLabel(name, location, options),
  ]);
  const turnover = shown.some(({ added }) => added !== undefined) ? ['new', 'freed'] : [];
  const lines = textTable(['size', 'count', ...turnover, 'class'], rows, options);
  return lines.length > 0 ? ['', ...lines] : [];
}
