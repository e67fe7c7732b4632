import { Allowance } from './allowance.js';
import { judge } from './judge.js';
import { LeakError, type Outcome } from './leak-error.js';
import { type Allowed, checkOptions, type DetectOptions, LEAK_OPTIONS } from './options.js';
import { hostIfLoadable, thisHost } from './run/this-host.js';
import { type LeakhoundWatch, type Place, watches } from './watches.js';

/** Our hooks have no timeout: a snapshot may outlast the user's limit, and a limit costs one timer per test. */
export const NO_TIMEOUT = 0;

export function checkDetectOptions(options: DetectOptions): void {
  checkOptions(options, { ...LEAK_OPTIONS, enabled: 'boolean' });
  if (options.allow !== undefined) new Allowance().addAll(options.allow);
  thisHost().readBaseline();
}

/** Opens a watch with the options of the project's config. */
export function begin(kind: LeakhoundWatch['kind'], name: string, place: Place, concurrent = false): LeakhoundWatch {
  const { settleMs, allow, resources } = hostIfLoadable()?.settings ?? {};
  const watch = watches.open(kind, name, concurrent);
  watch.place = place;
  watch.configure({ settleMs, allow, resources });
  return watch;
}

/** Records which tests and suites a file declares, so that pruning the baseline keeps the entries of skipped ones. */
export function declare(file: string | undefined, list: () => [suites: string[], title: string][]): void {
  const host = thisHost();
  if (!file || !host.journal) return;
  const names = list().map(([suites, title]) => host.resultName({ file, suites }, title));
  host.record({ kind: 'declared', file: host.relative(file), names });
}

export const hooksOf = (suite: string): string => `the hooks of ${suite}`;

export function failure({ result, message }: Outcome): LeakError {
  const error = new LeakError(result, message);
  // The stack has only the runner's frames and ours. Keep one, or Vitest would search the message for frames.
  error.stack = `${error.name}: ${message}\n${/^ {4}at .*/m.exec(error.stack?.replace(message, '') ?? '')?.[0] ?? ''}`;
  return error;
}

/** Applies the options of one `detectLeaks()` call. Nested calls must be applied outermost first. */
export function configure(watch: LeakhoundWatch, { enabled = true, ...options }: DetectOptions): LeakhoundWatch {
  watch.configure(options);
  watch.allowance.everything = !enabled;
  return watch;
}

function sayWhatNeedsTheReporter(): void {
  const host = thisHost();
  const how = "leakhound's reporter (in Vitest its plugin, in Mocha its setup entry)";
  if (host.settings.output) host.note(`The config's output is written only by ${how}.`);
  if (host.pruning) host.note(`The baseline is pruned only by ${how}.`);
}

/** Ends the watch of a test or suite and throws if it leaked. One that `failed` or was skipped is not checked. */
export async function finish(watch: LeakhoundWatch, failed: boolean): Promise<void> {
  const host = thisHost();
  const { kind, name, place, options } = watch;
  const outcome = failed || watch.allowance.everything ? watches.close(watch) : await judge(watch);
  if (outcome && place) {
    const result = { ...outcome.result, name: host.resultName(place, name) };
    host.record({ kind: 'test', result, baseline: options.baseline });
  } else if (failed || watch.allowance.everything) host.record({ kind: 'passed over' });
  const leaked = outcome && outcome.result.verdict !== 'clean';
  if (leaked || kind === 'suite') host.flush();
  if (kind === 'suite' && !host.journal) sayWhatNeedsTheReporter();
  if (!leaked) return;
  if (!host.settings.reportOnly) throw failure(outcome);
  if (!host.journal) host.say(outcome.message);
}

/** Lets the running test leave anything behind. */
export function allowLeaks(): void;
/** Lets the running test leave this many instances behind, of any class. */
export function allowLeaks(count: number): void;
/** Lets the running test leave instances of a class, or resources of a type, behind: any number, or up to `count`. */
export function allowLeaks(what: Allowed, count?: number): void;
export function allowLeaks(...args: [what?: Allowed | number, count?: number]): void {
  const [what, count] = args;
  // When no check is active, the call goes to a throwaway allowance, so the test works either way.
  const allowance = watches.current()?.allowance ?? new Allowance();
  if (args.length === 0) allowance.everything = true;
  else if (typeof what === 'number') allowance.addAll(what);
  else allowance.add(what as Allowed, count);
}
