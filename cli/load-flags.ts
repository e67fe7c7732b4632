import type { InferredOptionTypes } from 'yargs';
import { InputError } from '../src/portable/errors.js';
import { DEFAULT_CONCURRENCY } from '../src/subjects/program/load/http-load.js';
import { RequestLoad } from '../src/subjects/program/load/request-load.js';
import { SNAPSHOTS_FLAG, THREADS_FLAG } from './experiment-flags.js';
import { countFlag, durationFlag, listFlag, textFlag } from './flags.js';

export const DEFAULT_TIMEOUT_MS = 30_000;

/** What `run` and `attach` share. */
export const LOAD_FLAGS = {
  request: listFlag('Wait for this URL, then send it requests. {i} becomes a counter. Repeatable'),
  method: textFlag('The method of the requests (default: GET, or POST with --body)'),
  header: listFlag('A header for the requests, as "Name: value". Repeatable'),
  body: textFlag('The body of the requests'),
  concurrency: countFlag('--concurrency', `Requests under way at once (default: ${DEFAULT_CONCURRENCY})`),
  iterations: countFlag('--iterations', 'Measure this much of the load (default: as much as it takes)', 2),
  warmup: countFlag('--warmup', 'Send this much of the load before measuring (default: up to 1,000)', 0),
  ...SNAPSHOTS_FLAG,
  ...THREADS_FLAG,
  timeout: durationFlag('--timeout', 'How long to wait for the server, a response or a busy process (default: 30s)'),
} as const;

export type LoadFlags = InferredOptionTypes<typeof LOAD_FLAGS> & { drive?: string };

/** The load that the flags describe. A flag that would have no effect is an error. */
export function requestLoad(flags: LoadFlags, timeoutMs: number): RequestLoad | undefined {
  const { request: urls, method, header: headers, body, concurrency } = flags;
  if (urls) return new RequestLoad({ urls, method, headers, body, concurrency, timeoutMs });
  const needLoad = flags.drive === undefined ? (['iterations', 'warmup'] as const) : [];
  const idle = (['method', 'header', 'body', 'concurrency', ...needLoad] as const).find(
    (name) => flags[name] !== undefined,
  );
  if (idle) throw new InputError('BAD_USAGE', `--${idle} describes the load, so it needs --request.`);
  return undefined;
}
