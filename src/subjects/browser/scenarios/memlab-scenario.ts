import type { BrowserContext, JSHandle, Page } from 'playwright-core';
import { InputError } from '../../../portable/errors.js';
import type { PageScenario } from '../page-scenario.js';
import { watchForQuiet } from './quiet.js';

type Step = (page: Page) => unknown;

export interface MemlabScenario {
  url(): string;
  action: Step;
  back?: Step;
  setup?: Step;
  beforeInitialPageLoad?: Step;
  isPageLoaded?: Step;
  cookies?(): { name: string; value: string; domain?: string }[];
}

/** Puppeteer's methods that scenarios use most, with what both libraries have in their place. */
const INSTEAD: Record<string, string> = {
  $x: "page.$$('xpath=…')",
  waitForXPath: "page.waitForSelector('xpath=…')",
  select: 'page.selectOption()',
  setViewport: 'page.setViewportSize()',
  evaluateOnNewDocument: 'page.addInitScript()',
  waitForNetworkIdle: "page.waitForLoadState('networkidle')",
  setCookie: 'cookies() in the scenario',
};
const RETURNS_HANDLES = /^(\$\$?|waitForSelector|waitForFunction|evaluateHandle)$/;

/** An iteration is `action` and then `back`. memlab waits for the page after each, so scenarios need not. */
export function fromMemlab(memlab: MemlabScenario): PageScenario {
  const handles: JSHandle[] = [];
  let page: Page;
  let quiet: () => Promise<void>;
  const step = async (hook: Step | undefined): Promise<void> => {
    await hook?.call(memlab, page);
    await (memlab.isPageLoaded ? memlab.isPageLoaded(page) : quiet());
  };
  return {
    browser: { url: () => memlab.url() },
    async beforeLoad(session, url) {
      [page, quiet] = [asPuppeteerPage(session.page, handles), watchForQuiet(session.page)];
      const cookies = (memlab.cookies?.() ?? []).map((cookie) => ({
        ...(cookie.domain ? { path: '/' } : { url }),
        ...cookie,
      }));
      await session.page.context().addCookies(cookies as Parameters<BrowserContext['addCookies']>[0]);
      await memlab.beforeInitialPageLoad?.(page);
    },
    async setup() {
      await step(undefined);
      if (memlab.setup) await step(memlab.setup);
      handles.length = 0;
    },
    async run() {
      await step(memlab.action);
      await step(memlab.back);
      await Promise.all(handles.splice(0).map((handle) => handle.dispose()));
    },
  };
}

/** Collects the handles that it gives out, and takes the arguments of shared methods as Puppeteer does. */
function asPuppeteerPage(page: Page, handles: JSHandle[]): Page {
  const translated: Record<string, (...args: never[]) => unknown> = {
    waitForSelector: (selector: string, { hidden, visible, timeout }: Record<string, never> = {}) =>
      page.waitForSelector(selector, { state: hidden ? 'hidden' : visible ? 'visible' : 'attached', timeout }),
    waitForFunction: (test: string, options?: { timeout?: number }, argument?: unknown) =>
      page.waitForFunction(test, argument, { timeout: options?.timeout }),
  };
  return new Proxy(page, {
    get(_, name) {
      const value: unknown = translated[String(name)] ?? Reflect.get(page, name);
      if (value === undefined && typeof name === 'string' && name !== 'then') {
        const instead = INSTEAD[name] ? ` Use ${INSTEAD[name]}.` : '';
        throw new InputError(
          'BAD_SCENARIO',
          `This memlab scenario uses page.${name}, which Playwright's page does not have.${instead}`,
        );
      }
      if (typeof value !== 'function') return value;
      if (!RETURNS_HANDLES.test(String(name))) return value.bind(page);
      return async (...args: unknown[]) => {
        const found = await value.apply(page, args);
        handles.push(...[found ?? []].flat());
        return found;
      };
    },
  });
}
