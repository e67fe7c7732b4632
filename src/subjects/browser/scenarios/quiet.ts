import type { Page, Request } from 'playwright-core';
import { now, sleep } from '../../../runtime/event-loop.js';

/** A page that is still busy after this long has an animation or a stream, and will not come to rest. */
const LONGEST_MS = { requests: 3000, changes: 500, work: 3000 };
const STILL_MS = 30;

/** A framework may work on a view for long before it touches the DOM, so the thread must be idle too. */
const UNCHANGED = `new Promise((resolve) => {
  let still, idle;
  const end = () => { observer.disconnect(); clearTimeout(limit); resolve(); };
  const wait = () => {
    clearTimeout(still);
    cancelIdleCallback(idle);
    still = setTimeout(() => { idle = requestIdleCallback(end, { timeout: ${LONGEST_MS.work} }); }, ${STILL_MS});
  };
  const observer = new MutationObserver(wait);
  const limit = setTimeout(() => observer.disconnect(), ${LONGEST_MS.changes});
  observer.observe(document, { childList: true, subtree: true });
  requestAnimationFrame(wait);
})`;

/** Returns a function that waits until the page has loaded and drawn, for a scenario that names nothing to wait for. */
export function watchForQuiet(page: Page): () => Promise<void> {
  const started = new Map<Request, number>();
  page.on('request', (request) => request.resourceType() !== 'eventsource' && started.set(request, now()));
  page.on('requestfinished', (request) => started.delete(request));
  page.on('requestfailed', (request) => started.delete(request));
  return async () => {
    const deadline = now() + LONGEST_MS.requests;
    const isLoading = (): boolean =>
      now() < deadline && [...started.values()].some((ms) => now() - ms < LONGEST_MS.requests);
    do {
      while (isLoading()) await sleep(10);
      await page.evaluate(UNCHANGED);
    } while (isLoading());
  };
}
