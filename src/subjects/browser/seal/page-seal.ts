import type { Page } from 'playwright-core';
import { within } from '../../../lifecycle/time-limit.js';
import { type Held, NOT_SEALED, type SealReport } from '../../../measure/experiments/page/page-lab.js';
import type { PageSession } from '../page-session.js';
import { Realms } from './realms.js';
import { Requests } from './requests.js';
import { openSocketSink, type SocketSink } from './socket-sink.js';

const LIMIT_MS = { seal: 5000, discard: 8000, reopen: 8000 };

/**
 * Keeps all that a page does during the experiments from its servers and its storage. The page's tabs and workers
 * can all talk to each other, so the seal goes around its whole browser context.
 */
export class PageSeal {
  readonly #held = new Map<string, Held>();
  #count = 0;
  #requests: Requests | undefined;
  #closed: { realms: Realms; sink: SocketSink; urls: Map<Page, string> } | undefined;

  constructor(private readonly session: PageSession) {}

  /** From here on the servers' answers are recorded. */
  async record(): Promise<void> {
    this.#requests = new Requests(this.session.page.context(), this.#note);
    await this.#requests.record();
  }

  async close(): Promise<void> {
    const pages = this.session.page.context().pages();
    const sink = await openSocketSink();
    const realms = new Realms(pages, sink.url, this.#note);
    this.#closed = { realms, sink, urls: new Map(pages.map((page) => [page, page.url()])) };
    await this.#requests?.close();
    if (!(await within(LIMIT_MS.seal, realms.seal()).catch(() => false))) throw new Error(NOT_SEALED);
  }

  report(): SealReport {
    const { held = 0, unrecorded = 0 } = this.#requests?.counts ?? {};
    return { count: this.#count + held, unrecorded, held: [...this.#held.values()].reverse() };
  }

  /** Discards every document that was sealed. With `reopen`, each tab then loads the address that it had before. */
  async lift(reopen: boolean): Promise<void> {
    const [closed, requests] = [this.#closed, this.#requests];
    [this.#closed, this.#requests] = [undefined, undefined];
    if (!closed) return requests?.open();
    const { realms, sink, urls } = closed;
    const context = this.session.page.context();
    const discard = async (): Promise<void> => {
      for (const page of context.pages()) if (!urls.has(page)) await page.close();
      await realms.discard();
      // Playwright cannot change its routes while a service worker is stopped. That worker has a block of its own.
      await requests?.open();
      await realms.release();
    };
    this.session.allowReloads();
    try {
      // A document that cannot be discarded must not get its network back.
      if (!(await within(LIMIT_MS.discard, discard()).catch(() => false))) return await context.close();
    } finally {
      sink.close();
    }
    if (reopen)
      await Promise.allSettled(Array.from(urls, ([page, url]) => page.goto(url, { timeout: LIMIT_MS.reopen })));
  }

  readonly #note = ({ what, isMissed }: Held): void => {
    const earlier = this.#held.get(what);
    this.#count++;
    this.#held.delete(what);
    this.#held.set(what, { what, isMissed: isMissed || earlier?.isMissed });
  };
}
