import path from 'node:path';
import { InputError } from '../src/portable/errors.js';
import { formatBytes } from '../src/portable/quantities.js';
import type { SnapshotInput } from '../src/snapshot/byte-source.js';
import type { ReadProgress } from '../src/snapshot/read-snapshot.js';
import type { Terminal } from './terminal.js';

const STDIN = '-';

export function inputOf(argument: string): SnapshotInput {
  if (argument !== STDIN) return argument;
  if (process.stdin.isTTY) throw new InputError('BAD_USAGE', '"-" reads a snapshot from a pipe, and there is none.');
  return process.stdin;
}

export const nameOf = (argument: string): string => (argument === STDIN ? 'standard input' : argument);

export function readingProgress(terminal: Terminal, argument: string): (progress: ReadProgress) => void {
  return ({ bytesRead, totalBytes }) => {
    const amount = totalBytes ? `${formatBytes(bytesRead)} of ${formatBytes(totalBytes)}` : formatBytes(bytesRead);
    terminal.progress(`Reading ${path.basename(nameOf(argument))}: ${amount}`, totalBytes && bytesRead / totalBytes);
  };
}
