import type { Page } from 'playwright-core';
import { withoutSecrets } from '../../../input/secrets.js';
import type { PageScenario } from '../page-scenario.js';
import type { PageSession } from '../page-session.js';
import { watchForQuiet } from './quiet.js';

/** A link of a single-page app, to follow and come back from. */
export interface Link {
  /** A name such as `/ → /orders`. */
  name: string;
  /** The address of the page that has the link. */
  url: string;
  /** The link's attribute, as it is written. */
  href: string;
}

interface PausedRequest {
  requestId: string;
  frameId: string;
  request: { url: string; method: string };
}

const NO_FORMS_OR_WINDOWS = `
  addEventListener('submit', (event) => { event.preventDefault(); event.stopImmediatePropagation(); }, true);
  window.open = () => null;`;
const POSITION = 'navigation.currentEntry.index';
/** This wait allows for a router that loads a view's code or data before it changes the address. */
const ROUTER_MS = 5000;

/** Keeps a page on its origin and, once it has loaded, on its document. No form is submitted. */
export class LinkFollower {
  /** The documents that the page was kept from loading. */
  readonly refused: string[] = [];
  loaded = false;
  readonly quiet: () => Promise<void>;

  private constructor(private readonly page: Page) {
    this.quiet = watchForQuiet(page);
  }

  static async confine(session: PageSession, url: string): Promise<LinkFollower> {
    const follower = new LinkFollower(session.page);
    const { origin } = new URL(url);
    const { frameTree } = await session.post<{ frameTree: { frame: { id: string } } }>('Page.getFrameTree');
    session.on('Fetch.requestPaused', (params) => {
      const { requestId, frameId, request } = params as PausedRequest;
      const isMain = frameId === frameTree.frame.id;
      const isAway = new URL(request.url).origin !== origin;
      const isRefused = request.method !== 'GET' || (isMain && (follower.loaded || isAway));
      if (isRefused && isMain) follower.refused.push(request.url);
      if (isMain && isAway && !follower.loaded) {
        session.fail(
          `${withoutSecrets(url)} leads to another origin, ${new URL(request.url).origin}. Scan that address or, if it is a login, pass --storage-state.`,
        );
      }
      // "No content" leaves the page as it is.
      const answer = isRefused
        ? session.post('Fetch.fulfillRequest', { requestId, responseCode: 204 })
        : session.post('Fetch.continueRequest', { requestId });
      answer.catch(() => {});
    });
    await session.post('Fetch.enable', { patterns: [{ resourceType: 'Document' }] });
    await session.post('Page.addScriptToEvaluateOnNewDocument', { source: NO_FORMS_OR_WINDOWS });
    return follower;
  }

  /** Clicks the link, and goes back. Resolves to false if it led to no view of this document. */
  async follow(href: string, clickMs?: number): Promise<boolean> {
    const { page, refused } = this;
    const [start, refusals] = [await page.evaluate<number>(POSITION), refused.length];
    const link = page.locator(`a[href=${JSON.stringify(href)}]:visible`).first();
    await link.click({ timeout: clickMs, noWaitAfter: true });
    let steps = 0;
    for (const deadline = Date.now() + ROUTER_MS; steps < 1; ) {
      if (refused.length > refusals || Date.now() > deadline) return false;
      await this.quiet();
      steps = (await page.evaluate<number>(POSITION)) - start;
    }
    await page.evaluate(
      `new Promise((back) => { addEventListener('popstate', () => back(), { once: true }); history.go(-${steps}); })`,
    );
    await this.quiet();
    return true;
  }
}

export function linkScenario({ url, href, name }: Link): PageScenario {
  let follower: LinkFollower;
  return {
    browser: { url },
    async beforeLoad(session) {
      follower = await LinkFollower.confine(session, url);
    },
    async setup() {
      await follower.quiet();
      follower.loaded = true;
    },
    async run() {
      if (!(await follower.follow(href))) throw new Error(`The link ${name} no longer opens a view of the app.`);
    },
  };
}
