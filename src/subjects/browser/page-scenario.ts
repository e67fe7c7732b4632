import type { Page } from 'playwright-core';
import type { BrowserOptions } from './browser-options.js';
import type { PageSession } from './page-session.js';

/** A browser scenario: the user's, or one that was made from a memlab file or a link. */
export interface PageScenario {
  browser: BrowserOptions;
  beforeLoad?(session: PageSession, url: string): Promise<void>;
  setup?(page: Page): unknown;
  run(context: unknown, i: number): unknown;
  teardown?(context: unknown): unknown;
}
