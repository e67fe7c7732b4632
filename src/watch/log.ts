import { Console } from 'node:console';
import { threadId } from 'node:worker_threads';

let ownConsole: Console | undefined;

/** Says when and where something was found. */
export const stamp = (): { time: string; pid: number; threadId?: number } => ({
  time: new Date().toISOString(),
  pid: process.pid,
  ...(threadId > 0 && { threadId }),
});

/** A Console swallows the errors of a closed pipe, and goes through `process.stderr`, which PM2 redirects. */
export function logLine(record: object): void {
  ownConsole ??= new Console(process.stderr);
  ownConsole.log('%s', JSON.stringify(record));
}

/** Logs something about the watch itself. */
export const logNotice = (message: string): void => logLine({ leakhound: 'notice', message, ...stamp() });
