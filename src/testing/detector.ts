import { Allowance } from './allowance.js';
import { judge } from './judge.js';
import { LeakError } from './leak-error.js';
import { type Allowed, checkOptions, type DetectOptions, LEAK_OPTIONS } from './options.js';
import { type LeakhoundWatch, watches } from './watches.js';

/** For our hooks: a snapshot may take longer than any limit meant for the user's, and a limit costs a timer a test. */
export const NO_TIMEOUT = 0;

export function checkDetectOptions(options: DetectOptions): void {
  checkOptions(options, { ...LEAK_OPTIONS, enabled: 'boolean' });
  if (options.allow !== undefined) new Allowance().addAll(options.allow);
}

/** Applies the options of one `detectLeaks()`, outermost first. */
export function configure(watch: LeakhoundWatch, { enabled = true, ...options }: DetectOptions): LeakhoundWatch {
  watch.configure(options);
  watch.allowance.everything = !enabled;
  return watch;
}

/** Ends the watch of a test or a suite. Throws what it leaked, unless it has `failed` already or was skipped. */
export async function finish(watch: LeakhoundWatch, failed: boolean): Promise<void> {
  if (failed) return watches.close(watch);
  const { result, message } = await judge(watch);
  if (result.verdict === 'clean') return;
  const error = new LeakError(result, message);
  // The frames are the runner's and ours. One stays, or Vitest would look for frames in the message.
  error.stack = `${error.name}: ${message}\n${/^ {4}at .*/m.exec(error.stack?.replace(message, '') ?? '')?.[0] ?? ''}`;
  throw error;
}

/** Lets the running test leave anything behind. */
export function allowLeaks(): void;
/** Lets the running test leave this many instances behind, of any class. */
export function allowLeaks(count: number): void;
/** Lets the running test leave instances of a class, or resources of a type, behind: any number, or up to `count`. */
export function allowLeaks(what: Allowed, count?: number): void;
export function allowLeaks(...args: [what?: Allowed | number, count?: number]): void {
  const [what, count] = args;
  // With no check in force there is nothing to lift, and the test need not know that.
  const allowance = watches.current()?.allowance ?? new Allowance();
  if (args.length === 0) allowance.everything = true;
  else if (typeof what === 'number') allowance.addAll(what);
  else allowance.add(what as Allowed, count);
}
