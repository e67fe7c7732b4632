import { withoutSecrets } from '../../../input/secrets.js';
import { InputError } from '../../../portable/errors.js';
import { formatAmount } from '../../../portable/quantities.js';
import { Reaper } from '../../../reaper/reaper.js';
import { makeSnapshotFolder } from '../../../runtime/capture.js';
import { type BrowserSettings, checkAddress } from '../browser-options.js';
import { browserPid, launchBrowser } from '../launch.js';
import { load, newPage } from '../open-page.js';
import type { PageSession } from '../page-session.js';
import { type Link, LinkFollower } from './link-scenario.js';

export interface FindLinksOptions extends BrowserSettings {
  root: string;
  timeoutMs: number;
  /** Receives a line of text about the links that are left out. */
  onNote?(note: string): void;
}

const ANCHORS = `[...document.querySelectorAll('a[href]:not([download])')]
  .filter((a) => a.checkVisibility() && ['', '_self'].includes(a.target))
  .map((a) => [a.getAttribute('href'), a.href])`;
/** Following a link should change nothing, but links with these words do. */
const HAS_EFFECT = /\b(log|sign)[-_]?(out|off)\b|\b(delete|remove|destroy|unsubscribe)\b/i;
/** A part of a path that tells one record from the next. */
const RECORD_ID = /(?<=\/)(\d+|[\da-f-]{16,})(?=\/|$)/gi;
/** This wait allows for an app that draws its links some time after loading, and for a link that something covers. */
const WAIT_MS = 3000;

/** The path and, where it is a route, the fragment. A query may hold secrets. */
function routeOf(address: string): string {
  const { pathname, hash } = new URL(address);
  return pathname + (/^#[/!]/.test(hash) ? hash.replace(/\?.*/, '') : '');
}

/** Finds the links by which each page opens another view of itself. Links that differ only in an id count as one. */
export async function findLinks(urls: readonly string[], options: FindLinksOptions): Promise<Link[]> {
  for (const url of urls) checkAddress(url);
  const reaper = new Reaper();
  const folder = makeSnapshotFolder();
  reaper.add({ folder });
  try {
    const browser = await launchBrowser(options, [options.root], folder);
    reaper.add({ pid: await browserPid(browser) });
    const hasManyHosts = new Set(urls.map((url) => new URL(url).host)).size > 1;
    const links: Link[] = [];
    for (const url of new Set(urls)) {
      const session = await newPage(browser, options, options.timeoutMs);
      const found = await session.unlessGone(() => linksOf(session, url, options));
      links.push(...found.map((link) => ({ ...link, name: (hasManyHosts ? new URL(url).host : '') + link.name })));
    }
    await browser.close();
    return links;
  } finally {
    await reaper.close();
  }
}

async function linksOf(session: PageSession, url: string, { onNote }: FindLinksOptions): Promise<Link[]> {
  const { page } = session;
  const follower = await LinkFollower.confine(session, url);
  const open = async (): Promise<void> => {
    follower.loaded = false;
    await load(session, url);
    await page
      .locator('a[href]:visible')
      .first()
      .waitFor({ timeout: WAIT_MS })
      .catch(() => {});
    await follower.quiet();
    follower.loaded = true;
  };
  await open();
  const home = routeOf(page.url());
  const hrefs = new Map<string, string>();
  for (const [href, address] of await page.evaluate<[string, string][]>(ANCHORS)) {
    if (!URL.canParse(address) || new URL(address).origin !== new URL(url).origin || routeOf(address) === home)
      continue;
    const route = routeOf(address).replace(RECORD_ID, ':id');
    if (!hrefs.has(route)) hrefs.set(route, href);
  }
  const links: Link[] = [];
  const left: string[] = [];
  for (const [route, href] of hrefs) {
    if (HAS_EFFECT.test(href)) left.push(`${route} (it may change something)`);
    else if (await follower.follow(href, WAIT_MS).catch(() => false))
      links.push({ name: `${routeOf(url)} → ${route}`, url, href });
    else {
      left.push(`${route} (it opens no view of this document)`);
      await open();
    }
  }
  const leftOut = left.length > 0 ? `Left out ${formatAmount(left.length, 'link')}: ${left.join(', ')}.` : '';
  if (links.length === 0) {
    throw new InputError(
      'NO_LINKS',
      `${withoutSecrets(url)} has no link that opens a view without loading a new document. Write a scenario that opens and closes one. ${leftOut}`.trim(),
    );
  }
  if (leftOut) onNote?.(leftOut);
  return links;
}
