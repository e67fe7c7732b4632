import fs from 'node:fs';
import type { Browser } from 'playwright-core';
import { maskAddresses, withoutSecrets } from '../../input/secrets.js';
import { errorMessage, InputError } from '../../portable/errors.js';
import type { BrowserOptions } from './browser-options.js';
import { PageSession } from './page-session.js';

/** Playwright says what it was waiting for, so its limit comes before the one that ends a hung scenario. */
const TIMEOUT_SHARE = 0.8;

/** Opens a page in a context of its own, with our script in it from the start. */
export async function newPage(
  browser: Browser,
  { storageState, contextOptions }: Omit<BrowserOptions, 'url'>,
  timeoutMs: number,
): Promise<PageSession> {
  if (storageState !== undefined && !fs.existsSync(storageState))
    throw new InputError('NO_STORAGE_STATE', `There is no stored login at ${storageState}.`);
  const context = await browser.newContext({ ...contextOptions, ...(storageState && { storageState }) });
  context.setDefaultTimeout(timeoutMs * TIMEOUT_SHARE);
  return PageSession.open(await context.newPage());
}

export async function load(session: PageSession, url: string): Promise<void> {
  const failed = (why: string): InputError =>
    new InputError('PAGE_FAILED', `${withoutSecrets(url)} did not load: ${maskAddresses(why)}`);
  const response = await session.unlessGone(() =>
    session.page.goto(url).catch((error) => {
      const code = /net::\w+/.exec(errorMessage(error))?.[0];
      const advice = code === 'net::ERR_CONNECTION_REFUSED' ? ' Start its server first.' : '';
      throw failed(
        code
          ? `${code}.${advice}`
          : errorMessage(error)
              .split('\n')[0]
              .replace(/^page.goto: /, ''),
      );
    }),
  );
  if (response && response.status() >= 400) throw failed(`the server answered ${response.status()}.`);
}

/** Playwright's log of a failed action quotes elements, with their text. Only what it was waiting for is kept. */
export function withoutPageText(error: unknown): unknown {
  if (!(error instanceof Error) || !/Call log:|strict mode violation/.test(error.message)) return error;
  const [first, ...log] = error.message.split('\n');
  const message = [
    first,
    ...(log.join('\n').match(/waiting for (?:locator|getBy|navigation).*?(?=.\[\d+m|$)/m) ?? []),
  ].join(' ');
  const frames = (error.stack ?? '').split('\n').filter((line) => /^\s+at /.test(line));
  return Object.assign(new Error(message), { stack: [`${error.name}: ${message}`, ...frames].join('\n') });
}
