// Node's permission model denies what leakhound needs inside a program. Only the user may grant it, never leakhound.
import path from 'node:path';

export interface Needs {
  /** Where leakhound is installed. */
  packageRoot: string;
  temporaryFolder: string;
  /** Whether this version of Node has a flag. */
  hasFlag(flag: string): boolean;
}

const IS_ON = /(^|\s)--(experimental-)?permission(\s|$)/;

/** Returns the reason why Node cannot be measured when started with these options, or undefined if it can. */
export function lackOfPermission(
  options: string,
  { packageRoot, temporaryFolder, hasFlag }: Needs,
): string | undefined {
  if (!IS_ON.test(options)) return undefined;
  if (!hasFlag('--allow-inspector'))
    return "Node's permission model denies the inspector, and this version has no --allow-inspector. Leave --permission out for this run, or use Node 24.12 or later.";
  const allows = (flag: string, folder: string): boolean =>
    Array.from(options.matchAll(new RegExp(`${flag}[= ](?:"(.*?)"|'(.*?)'|(\\S+))`, 'g')), (match) =>
      match.slice(1).join(''),
    ).some((given) => given === '*' || !path.relative(given.replace(/\*$/, ''), folder).startsWith('..'));
  const folders = [
    ['--allow-fs-read', packageRoot],
    ['--allow-fs-read', temporaryFolder],
    ['--allow-fs-write', temporaryFolder],
  ];
  const missing = [
    ...['--allow-inspector', '--allow-worker', '--allow-net'].filter(
      (flag) => hasFlag(flag) && !options.includes(flag),
    ),
    ...folders.filter(([flag, folder]) => !allows(flag, folder)).map(([flag, folder]) => `${flag}=${folder}`),
  ];
  if (missing.length === 0) return undefined;
  return `Under Node's permission model, the program needs these flags as well to be measured: ${missing.join(' ')}`;
}

export const hasNodeFlag = (flag: string): boolean => process.allowedNodeEnvironmentFlags.has(flag);
