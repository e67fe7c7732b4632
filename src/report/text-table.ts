import type { SourceLocation } from '../portable/frame.js';
import { printable, shorten } from './printable.js';
import { colorsFor, type FormatOptions } from './text-leak.js';
import { formatLocation } from './wording.js';

const MAX_NAME_LENGTH = 80;

export const tableName = (text: string): string => printable(shorten(text, MAX_NAME_LENGTH));

export function classLabel(className: string, location: SourceLocation | undefined, options: FormatOptions): string {
  return tableName(className) + (location ? `  ${colorsFor(options).cyan(printable(formatLocation(location)))}` : '');
}

/** Right-aligns every column but the last, which may have any width. Returns no lines when there are no rows. */
export function textTable(headings: string[], rows: string[][], options: FormatOptions): string[] {
  if (rows.length === 0) return [];
  const widths = headings.map((heading, column) =>
    rows.reduce((width, row) => Math.max(width, row[column].length), heading.length),
  );
  const line = (cells: string[]) =>
    cells.map((cell, column) => (column < cells.length - 1 ? cell.padStart(widths[column]) : cell)).join('  ');
  return [colorsFor(options).dim(line(headings)), ...rows.map(line)].map((text) => `   ${text}`);
}
