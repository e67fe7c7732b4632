// What a program that we started listens on. A load made from a file goes there, whatever hosts the file names.
import { InputError } from '../../../portable/errors.js';
import { formatDuration } from '../../../portable/quantities.js';
import type { RegisteredRoute } from '../../../portable/route-pattern.js';
import { builtRoutes } from '../../../requests/build-manifests.js';
import { now, sleep } from '../../../runtime/event-loop.js';
import type { Program } from '../program.js';
import type { HttpServer } from '../protocol.js';
import { RETRY_MS } from './http-load.js';

/** After its first server, a program gets this long to start the others. One for metrics often comes first. */
const OTHERS_MS = 500;

async function listServers(program: Program): Promise<HttpServer[]> {
  const all = (await program.activities()).flatMap(({ servers }) => servers);
  return [...new Map(all.map((server) => [JSON.stringify(server), server])).values()];
}

/** Resolves to the program's HTTP servers, or to none if the signal aborts first. */
export async function waitForServers(program: Program, timeoutMs: number, signal: AbortSignal): Promise<HttpServer[]> {
  const deadline = now() + timeoutMs;
  while (!signal.aborted && (await listServers(program)).length === 0) {
    if (now() > deadline)
      throw new InputError(
        'NO_SERVER',
        `The program started no HTTP server in ${formatDuration(timeoutMs)}. If it is just slow, raise --timeout.`,
      );
    await sleep(RETRY_MS);
  }
  await sleep(OTHERS_MS);
  return signal.aborted ? [] : listServers(program);
}

/** The routes of each process that has an HTTP server. */
export async function registeredRoutes(program: Program): Promise<RegisteredRoute[]> {
  const ofEach = program.alive.map(async ({ remote, identity }) => {
    if ((await remote.activity()).servers.length === 0) return [];
    const built = builtRoutes(identity.script, identity.folder);
    return [...built, ...(await remote.lab('registeredRoutes').catch(() => []))];
  });
  return (await Promise.all(ofEach)).flat();
}
