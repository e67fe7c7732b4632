import path from 'node:path';
import { suggest } from '../src/input/suggest.js';
import { InputError } from '../src/portable/errors.js';
import { assertWritable } from '../src/project/atomic-write.js';
import { EXTENSIONS, type Format, formatOfFile } from '../src/report/formats.js';

export interface Destination {
  format: Format;
  /** Absent for stdout. */
  file?: string;
}

/** Lists where reports will go, stdout first. They are checked up front, so that a typo does not waste a scan. */
export function planDestinations(stdout: Format, files: string[], allowed: readonly Format[]): Destination[] {
  const destinations: Destination[] = [{ format: stdout }];
  for (const file of new Set(files)) {
    const format = formatOfFile(file);
    if (!format || !allowed.includes(format)) {
      const known = Object.keys(EXTENSIONS).filter((extension) => allowed.includes(EXTENSIONS[extension]));
      const problem = format ? `This command cannot write ${file} as ${format}` : `Cannot tell the format of "${file}"`;
      const guess = suggest(path.extname(file), known);
      throw new InputError('BAD_OUTPUT', `${problem}. End its name in one of ${known.join(' ')}.${guess}`);
    }
    assertWritable(file);
    destinations.push({ format, file });
  }
  return destinations;
}
