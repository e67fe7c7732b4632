import type { BrowserContext, CDPSession, Page, Request, Response, Route } from 'playwright-core';
import { within } from '../../../lifecycle/time-limit.js';
import type { Held } from '../../../measure/experiments/page/page-lab.js';
import { unlessThrown } from '../../../portable/errors.js';
import { Recordings, routeOf } from './recordings.js';
import { INVENTED_HEADER } from './seal-script.js';

const EVERY_URL = '**/*';
/** A body that takes longer is a stream. */
const BODY_MS = 500;

/** The source waits a day before it connects again, so one that the page leaks stays alive. */
const SILENT_STREAM = 'retry: 86400000\n\n';

/** Stands between the pages of a context and their servers. It first records the answers, and then gives them itself. */
export class Requests {
  /** How many requests have been kept from a server, and how many of those had no recorded answer. */
  readonly counts = { held: 0, unrecorded: 0 };
  readonly #recordings = new Recordings();
  readonly #bodies: Promise<void>[] = [];
  /** A page's own routes come before the context's, and may pass a request on to its server. */
  readonly #routers: (BrowserContext | Page)[];
  readonly #tabs: CDPSession[] = [];
  #isClosed = false;

  constructor(
    private readonly context: BrowserContext,
    private readonly onHeld: (held: Held) => void,
  ) {
    this.#routers = [context, ...context.pages()];
  }

  async record(): Promise<void> {
    this.context.on('response', this.#record);
    for (const router of this.#routers) await router.route(EVERY_URL, this.#route);
    for (const page of this.context.pages()) await this.#copyBodies(await this.context.newCDPSession(page));
  }

  /** Playwright cannot read a body once the worker that got it has ended, so one of known length is copied on its way. */
  async #copyBodies(tab: CDPSession): Promise<void> {
    this.#tabs.push(tab);
    tab.on('Fetch.requestPaused', async ({ requestId, request, responseHeaders = [] }) => {
      const hasLength = responseHeaders.some(({ name }) => name.toLowerCase() === 'content-length');
      const copy = hasLength && (await tab.send('Fetch.getResponseBody', { requestId }).catch(() => undefined));
      if (copy)
        this.#recordings.copies.set(request.url, Buffer.from(copy.body, copy.base64Encoded ? 'base64' : 'utf8'));
      await tab.send('Fetch.continueRequest', { requestId }).catch(() => {});
    });
    await tab.send('Fetch.enable', { patterns: [{ resourceType: 'XHR', requestStage: 'Response' }] });
  }

  async #stopRecording(): Promise<void> {
    this.context.off('response', this.#record);
    // The sessions stay attached, because detaching one makes V8 forget the object ids that later snapshots need.
    await Promise.allSettled(this.#tabs.splice(0).map((tab) => tab.send('Fetch.disable')));
  }

  async close(): Promise<void> {
    await within(BODY_MS, Promise.all(this.#bodies));
    await this.#stopRecording();
    this.#isClosed = true;
  }

  async open(): Promise<void> {
    await this.#stopRecording();
    await Promise.allSettled(this.#routers.map((router) => router.unroute(EVERY_URL, this.#route)));
  }

  readonly #record = (response: Response): void => void this.#bodies.push(this.#recordings.add(response));

  /** Answering fails when the request's frame has gone meanwhile. */
  readonly #route = (route: Route): Promise<void> =>
    (this.#isClosed ? this.#answer(route) : route.fallback()).catch(() => {});

  async #answer(route: Route): Promise<void> {
    const request = route.request();
    const type = request.resourceType();
    const what = `the request ${routeOf(request)}`;
    const isNewDocument = leavesDocument(request);
    const recorded = isNewDocument || type === 'eventsource' ? undefined : this.#recordings.answerTo(request);
    this.counts.held++;
    if (recorded) return route.fulfill(recorded);
    this.counts.unrecorded++;
    this.onHeld({ what, isMissed: type === 'script' });
    // No request is left waiting, as Chromium sends those on when their interception ends.
    if (type === 'eventsource') return route.fulfill({ contentType: 'text/event-stream', body: SILENT_STREAM });
    // "No content" leaves a frame as it is.
    if (request.isNavigationRequest()) return route.fulfill({ status: 204 });
    if (type !== 'fetch' && type !== 'xhr') return route.abort();
    // A page empties its queue once the server has accepted it.
    const headers = { [INVENTED_HEADER]: what, 'access-control-expose-headers': INVENTED_HEADER };
    return route.fulfill({ headers, contentType: 'application/json', body: '{}' });
  }
}

function leavesDocument(request: Request): boolean {
  // The first request of a new tab has no frame yet.
  return unlessThrown(() => request.isNavigationRequest() && !request.frame().parentFrame()) ?? true;
}
