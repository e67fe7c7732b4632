import os from 'node:os';
import { readJson } from '../../../input/read-text.js';
import { InputError, unlessThrown } from '../../../portable/errors.js';
import { packageRoot } from '../../../runtime/own-files.js';
import { hasNodeFlag, lackOfPermission } from './permissions.js';

const PACKAGE_MANAGER = /(^|[\\/])(npm|pnpm|yarn)(\.cmd)?$/;

/** Returns the text of the package script that the command runs, or '' if it runs none. */
function scriptOf([command, ...args]: readonly string[]): string {
  if (!PACKAGE_MANAGER.test(command) && args[0] !== '--run') return '';
  const name = args.find((word) => !/^(-|run(-script)?$)/.test(word)) ?? '';
  // If the file cannot be read, the package manager will say what is wrong.
  return (
    unlessThrown(() => String(Object(Object(readJson('package.json', 'the package file')).scripts)[name] ?? '')) ?? ''
  );
}

/** Throws if Node's permission model would refuse to load the preload, which would end the program. */
export function checkPermissions(command: readonly string[]): void {
  const options = [process.env.NODE_OPTIONS, ...command.map(quoted), scriptOf(command)].join(' ');
  const lack = lackOfPermission(options, { packageRoot, temporaryFolder: os.tmpdir(), hasFlag: hasNodeFlag });
  if (lack) throw new InputError('CANNOT_START', lack);
}

const quoted = (word: string): string => word.replace(/^(--allow-fs-\w+=)(.*\s.*)$/, '$1"$2"');
