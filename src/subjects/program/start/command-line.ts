import { InputError } from '../../../portable/errors.js';

export interface Spawned {
  file: string;
  args: string[];
  /** The arguments are one command line, quoted already. */
  isVerbatim: boolean;
}

/** cmd.exe cannot escape % in quotes. An empty expansion after it keeps what follows from being a variable name. */
const PERCENT = '%%cd:~,%';
const NEEDS_NO_QUOTES = /^[\w#$*+\-./:?@\\]+$/;

function quoteForCmd(word: string): string {
  if (/[\r\n]/.test(word))
    throw new InputError(
      'BAD_USAGE',
      'On Windows, a command that runs through cmd.exe cannot have a line break in it.',
    );
  if (NEEDS_NO_QUOTES.test(word)) return word;
  // The program's own parser takes backslashes before a quote for escapes.
  const escaped = word.replace(
    /(\\*)("|$)/g,
    (_, slashes: string, quote: string) => slashes.repeat(2) + quote.repeat(2),
  );
  return `"${escaped.replaceAll('%', PERCENT)}"`;
}

/** Returns what to spawn for a command. On Windows, tools such as npm are batch files, which only cmd.exe can run. */
export function toSpawned(
  [command, ...args]: readonly string[],
  platform = process.platform,
  shell = process.env.ComSpec ?? 'cmd.exe',
): Spawned {
  if (platform !== 'win32' || /(^|[\\/])node$|\.exe$/i.test(command)) return { file: command, args, isVerbatim: false };
  const line = [command.replaceAll('/', '\\'), ...args].map(quoteForCmd).join(' ');
  // /d skips AutoRun commands, /e:on enables the expansion that PERCENT needs, and /v:off makes "!" literal.
  return { file: shell, args: ['/d', '/e:on', '/v:off', '/s', '/c', `"${line}"`], isVerbatim: true };
}
