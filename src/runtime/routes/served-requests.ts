// Tells which HTTP request the running code belongs to, and how each request ended. It adds no listener to a request.
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { maskPath } from '../../portable/route-pattern.js';
import { now } from '../event-loop.js';

/** It refers to neither the request nor the response, since whatever leaks in its context keeps it alive. */
export class LeakhoundRequest {
  /** The pattern that the framework matched. */
  pattern: string | undefined;
  isOver = false;
  isAborted = false;
  status = 0;
  readonly startedAtMs = now();
  endedAtMs = Number.POSITIVE_INFINITY;

  /** The path must not leave the process. */
  constructor(
    readonly method: string,
    readonly path: string,
  ) {}
}

interface Exchange {
  request: IncomingMessage & { route?: { path?: unknown } };
  response: ServerResponse;
}

/** Later requests are not followed, which bounds the memory at about 3 MB. */
const MAX_REQUESTS = 20_000;
/** Requests that have not finished are checked for an abort once there are this many. */
const MAX_UNFINISHED = 500;
const MAX_PATH_LENGTH = 300;

/** Express leaves the route on the request, but not the pattern of the path at which its router is mounted. */
function expressPattern({ route }: Exchange['request'], path: string): string | undefined {
  if (typeof route?.path !== 'string' || /[*?{(]/.test(route.path)) return undefined;
  const own = route.path.replace(/\/$/, '');
  const segments = path.replace(/\/$/, '').split('/');
  return maskPath(segments.slice(0, segments.length - own.split('/').length + 1).join('/')) + own || '/';
}

export class LeakhoundServedRequests {
  readonly all: LeakhoundRequest[] = [];
  readonly #storage = new AsyncLocalStorage<LeakhoundRequest | undefined>();
  readonly #unfinished = new Map<ServerResponse, [LeakhoundRequest, Exchange['request']]>();
  readonly #subscriptions = Object.entries({
    'http.server.request.start': (message: unknown) => this.#start(message as Exchange),
    'http.server.response.finish': (message: unknown) => this.#end((message as Exchange).response, false),
    'tracing:fastify.request.handler:start': (message: unknown) => {
      const { route, reply } = message as { route?: { url?: string }; reply?: { raw: ServerResponse } };
      const [served] = (reply && this.#unfinished.get(reply.raw)) ?? [];
      if (served) served.pattern = route?.url;
    },
  });

  constructor() {
    for (const [channel, listener] of this.#subscriptions) subscribe(channel, listener);
  }

  get current(): LeakhoundRequest | undefined {
    return this.#storage.getStore();
  }

  get isFull(): boolean {
    return this.all.length >= MAX_REQUESTS;
  }

  #start({ request, response }: Exchange): void {
    if (this.#unfinished.size >= MAX_UNFINISHED) this.#sweep();
    const path = (request.url ?? '').split('?', 1)[0].slice(0, MAX_PATH_LENGTH);
    const served = new LeakhoundRequest(request.method ?? 'GET', path);
    // A request that is not followed never counts as over, so its writes are left out.
    this.#storage.enterWith(served);
    if (this.isFull || this.#unfinished.size >= MAX_UNFINISHED) return;
    this.all.push(served);
    this.#unfinished.set(response, [served, request]);
  }

  #end(response: ServerResponse, isAborted: boolean): void {
    const [served, request] = this.#unfinished.get(response) ?? [];
    if (!served || !request) return;
    this.#unfinished.delete(response);
    served.pattern ??= expressPattern(request, served.path);
    Object.assign(served, { isOver: true, isAborted, status: response.statusCode, endedAtMs: now() });
  }

  /** Node publishes nothing for a response whose client has left. */
  #sweep(): void {
    for (const response of this.#unfinished.keys()) if (response.destroyed) this.#end(response, true);
  }

  /** Notes the aborts so far, and lets go of every response. */
  stop(): void {
    this.#sweep();
    this.#unfinished.clear();
    for (const [channel, listener] of this.#subscriptions) unsubscribe(channel, listener);
    this.#storage.disable();
  }
}
