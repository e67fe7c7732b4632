import { withoutSecrets } from '../../input/secrets.js';
import { suggest } from '../../input/suggest.js';
import { InputError } from '../../portable/errors.js';

/** How the browser is started. A scenario's own settings give way to the command line's. */
export interface BrowserSettings {
  /** Shows the browser's window. */
  headed?: boolean;
  /** The browser to start, in place of Playwright's or the system's. */
  executablePath?: string;
  /** A file in which Playwright has stored a login: its cookies and local storage. */
  storageState?: string;
}

export interface BrowserOptions extends BrowserSettings {
  /** The page to open, or a function that starts a server and returns its address. */
  url: string | (() => string | Promise<string>);
  /** Passed to Playwright's `browser.newContext`: `viewport`, `locale`, `ignoreHTTPSErrors`… */
  contextOptions?: object;
}

const TYPES = { headed: 'boolean', executablePath: 'string', storageState: 'string', contextOptions: 'object' };

export function checkBrowserOptions(browser: unknown): BrowserOptions {
  const bad = (message: string): InputError => new InputError('BAD_SCENARIO', message);
  const { url, ...rest } = Object(browser) as Record<string, unknown>;
  if (typeof url !== 'string' && typeof url !== 'function')
    throw bad("The scenario's browser needs a url: an address, or a function that returns one.");
  for (const [key, value] of Object.entries(rest)) {
    const names = Object.keys(TYPES);
    if (!names.includes(key)) throw bad(`The scenario's browser has no setting ${key}.${suggest(key, names)}`);
    const type = TYPES[key as keyof typeof TYPES];
    if (value !== undefined && typeof value !== type)
      throw bad(`browser.${key} must be of type ${type}, not ${typeof value}.`);
  }
  return browser as BrowserOptions;
}

export function checkAddress(url: unknown): string {
  if (typeof url === 'string' && /^(https?|file):/.test(url) && URL.canParse(url)) return url;
  const given = typeof url === 'string' ? `"${withoutSecrets(url)}"` : typeof url;
  throw new InputError(
    'BAD_SCENARIO',
    `The page's url must be an address such as http://localhost:5173/, not ${given}.`,
  );
}
