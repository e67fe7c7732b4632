import { InputError } from '../../../portable/errors.js';

export interface Spawned {
  file: string;
  args: string[];
  /** The arguments are one command line, quoted already. */
  isVerbatim: boolean;
}

/** cmd.exe has no escape for a percent sign in quotes. This puts an empty expansion after it, so that no name follows. */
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

/** What to spawn for a command. On Windows npm and its like are batch files, which only cmd.exe can run. */
export function toSpawned(
  [command, ...args]: readonly string[],
  platform = process.platform,
  shell = process.env.ComSpec ?? 'cmd.exe',
): Spawned {
  if (platform !== 'win32' || /(^|[\\/])node$|\.exe$/i.test(command)) return { file: command, args, isVerbatim: false };
  const line = [command.replaceAll('/', '\\'), ...args].map(quoteForCmd).join(' ');
  // No AutoRun commands, with the expansion that PERCENT needs, and with no meaning for an exclamation mark.
  return { file: shell, args: ['/d', '/e:on', '/v:off', '/s', '/c', `"${line}"`], isVerbatim: true };
}
