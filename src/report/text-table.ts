import { colorsFor, type FormatOptions } from './text-leak.js';

/** Figures aligned to the right, and a last column of any width. No lines when there are no rows. */
export function textTable(headings: string[], rows: string[][], options: FormatOptions): string[] {
  if (rows.length === 0) return [];
  const widths = headings.map((heading, column) =>
    rows.reduce((width, row) => Math.max(width, row[column].length), heading.length),
  );
  const line = (cells: string[]) =>
    cells.map((cell, column) => (column < cells.length - 1 ? cell.padStart(widths[column]) : cell)).join('  ');
  return [colorsFor(options).dim(line(headings)), ...rows.map(line)].map((text) => `   ${text}`);
}
