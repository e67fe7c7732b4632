import type { InferredOptionTypes } from 'yargs';
import { maskCommandLine } from '../src/input/secrets.js';
import { InputError } from '../src/portable/errors.js';
import type { Leak, Result } from '../src/result/result.js';
import { parseHeaders } from '../src/subjects/program/load/http-load.js';
import type { RouteLoadOptions } from '../src/subjects/program/load/route-load.js';
import { listFlag, textFlag } from './flags.js';
import type { LoadFlags } from './load-flags.js';

export const ROUTE_FLAGS = {
  requests: textFlag('Send the requests of this .http file, HAR recording or OpenAPI 3 document'),
  explore: { describe: 'Send GET and HEAD requests to the routes that the program has registered', type: 'boolean' },
  route: listFlag('With --requests or --explore, send only this route, such as "GET /users/:id". Repeatable'),
  unkind: { describe: '--no-unkind: never leave early, or send a malformed body or an unknown id', type: 'boolean' },
} as const;

type Flags = InferredOptionTypes<typeof ROUTE_FLAGS> & LoadFlags;

/** The load of routes that the flags describe, if any. */
export async function routeLoad(flags: Flags, timeoutMs: number): Promise<RouteLoadOptions | undefined> {
  const { requests: file, explore, route: only, header: headers, concurrency } = flags;
  if (file === undefined && !explore) {
    const idle = (['route', 'unkind'] as const).find((name) => flags[name] !== undefined);
    if (idle)
      throw new InputError('BAD_USAGE', `--${idle === 'unkind' ? 'no-' : ''}${idle} needs --requests or --explore.`);
    return undefined;
  }
  const [own, rivals] = [explore ? 'explore' : 'requests', ['requests', 'request', 'drive', 'method', 'body'] as const];
  const rival = rivals.find((name) => name !== own && flags[name] !== undefined);
  if (rival) throw new InputError('BAD_USAGE', `--${own} gives the whole load, so it cannot go with --${rival}.`);
  parseHeaders(headers ?? []);
  const listed =
    file === undefined ? undefined : await (await import('../src/requests/files/read-requests.js')).readRequests(file);
  return { listed, only, headers, concurrency, timeoutMs, isUnkind: flags.unkind !== false };
}

const quoted = (word: string): string => (/^[\w./:@=-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);

/** Gives each finding that a request triggers the command that sends only that request. */
export function withReproductions(result: Result, flags: Flags, command: readonly string[]): Result {
  const headers = (flags.header ?? []).flatMap((header) => ['--header', quoted(`${header.split(':')[0]}: …`)]);
  const source = flags.requests === undefined ? ['--explore'] : ['--requests', quoted(flags.requests)];
  const withCommand = (leak: Leak): Leak => {
    const { trigger } = leak;
    const canSend = flags.requests !== undefined || /^(GET|HEAD) /.test(trigger?.request ?? '');
    // A load of one URL is its own reproduction.
    if (!trigger?.request || !canSend || flags.request?.length === 1) return leak;
    const words = ['leakhound run', ...source, '--route', quoted(trigger.request), ...headers, '--'];
    return {
      ...leak,
      trigger: { ...trigger, reproduce: `${words.join(' ')} ${maskCommandLine(command.map(quoted))}` },
    };
  };
  return { ...result, leaks: result.leaks.map(withCommand) };
}
