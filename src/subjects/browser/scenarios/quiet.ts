import type { Page, Request } from 'playwright-core';
import { now, sleep } from '../../../runtime/event-loop.js';

/** A page that is still busy after this long has an animation or a stream, and will not come to rest. */
const LONGEST_MS = { requests: 3000, changes: 500 };
const STILL_MS = 30;

const UNCHANGED = `new Promise((resolve) => {
  const end = () => { observer.disconnect(); clearTimeout(still); clearTimeout(limit); resolve(); };
  const wait = () => { clearTimeout(still); still = setTimeout(end, ${STILL_MS}); };
  const observer = new MutationObserver(wait);
  const limit = setTimeout(end, ${LONGEST_MS.changes});
  let still;
  observer.observe(document, { childList: true, subtree: true });
  requestAnimationFrame(wait);
})`;

/** For a scenario that says nothing of what to wait for. The function resolves when the page has loaded and drawn. */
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
