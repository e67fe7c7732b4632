import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { Browser, BrowserType } from 'playwright-core';
import { errorMessage, InputError, unlessThrown } from '../../portable/errors.js';
import { packageRoot } from '../../runtime/own-files.js';
import type { BrowserSettings } from './browser-options.js';

const PACKAGES = ['playwright-core', 'playwright', '@playwright/test'];
const COMMANDS = ['google-chrome', 'google-chrome-stable', 'chromium', 'chromium-browser', 'microsoft-edge'];
const MAC_APPS = ['Google Chrome', 'Chromium', 'Microsoft Edge'];
const WINDOWS_FILES = ['Google/Chrome/Application/chrome.exe', 'Microsoft/Edge/Application/msedge.exe'];
/** Chromium puts a socket under its temporary folder, and a socket's path has room for about 100 bytes. */
const MAX_TEMPORARY_PATH = 50;

/** Loads Playwright from the first of these folders that has it, or else from beside leakhound. */
function loadChromium(folders: string[]): BrowserType {
  // While the last thing that Node looked at was a pipe, it follows no symbolic link, and pnpm's packages break.
  fs.statSync(packageRoot);
  for (const folder of [...folders, process.cwd(), packageRoot]) {
    const require = createRequire(path.join(folder, 'package.json'));
    for (const name of PACKAGES) {
      if (!unlessThrown(() => require.resolve(name))) continue;
      return (require(name) as { chromium: BrowserType }).chromium;
    }
  }
  throw new InputError(
    'PEER_MISSING',
    'Scanning a web page needs Playwright. Install it with: npm install --save-dev playwright-core',
  );
}

function systemBrowser(): string | undefined {
  const { PATH = '', PROGRAMFILES, LOCALAPPDATA, 'PROGRAMFILES(X86)': programs } = process.env;
  const within = (folders: (string | undefined)[], files: string[]): string[] =>
    files.flatMap((file) => folders.flatMap((folder) => (folder ? path.join(folder, file) : [])));
  return [
    ...within(PATH.split(path.delimiter), COMMANDS),
    ...MAC_APPS.map((name) => `/Applications/${name}.app/Contents/MacOS/${name}`),
    ...within([PROGRAMFILES, programs, LOCALAPPDATA], WINDOWS_FILES),
  ].find((file) => fs.existsSync(file));
}

/** Starts Chromium, with its profile in `temporary`. Playwright is looked for in `folders`. */
export async function launchBrowser(settings: BrowserSettings, folders: string[], temporary: string): Promise<Browser> {
  const chromium = loadChromium(folders);
  const launch = async (executablePath?: string): Promise<Browser> => {
    const { env } = process;
    const before = { TMPDIR: env.TMPDIR, TEMP: env.TEMP };
    const own = { ...env, ...(temporary.length <= MAX_TEMPORARY_PATH && { TMPDIR: temporary }) };
    // Playwright has no option for where the profile goes, and leaves it behind if the process is killed.
    Object.assign(env, { TMPDIR: temporary, TEMP: temporary });
    try {
      return await chromium.launch({
        executablePath,
        headless: !settings.headed,
        env: own,
        handleSIGINT: false,
        handleSIGTERM: false,
        handleSIGHUP: false,
        // A loop navigates faster than Chromium allows a page to.
        args: ['--disable-ipc-flooding-protection'],
      });
    } finally {
      for (const [name, value] of Object.entries(before)) {
        if (value === undefined) delete env[name];
        else env[name] = value;
      }
    }
  };
  const given = settings.executablePath;
  if (given !== undefined && !fs.existsSync(given))
    throw new InputError('NO_BROWSER', `There is no browser at ${given}.`);
  try {
    return await launch(given).catch((error) => {
      if (given !== undefined || !/Executable doesn't exist/.test(errorMessage(error))) throw error;
      const found = [chromium.executablePath()].find((file) => fs.existsSync(file)) ?? systemBrowser();
      if (found) return launch(found);
      throw new InputError(
        'NO_BROWSER',
        'Found no Chromium, Chrome or Edge. Install one with "npx playwright-core install chromium", or name one with --browser.',
      );
    });
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    const message = errorMessage(cause);
    const why = /XServer|X server|\$DISPLAY/.test(message)
      ? 'there is no display for its window. Leave out --headed, or run under xvfb-run.'
      : [message.split('\n')[0], ...(message.match(/(?<=\[err\] ).*/g) ?? []).slice(-3)].join('\n');
    throw new InputError('BROWSER_FAILED', `The browser did not start: ${why}`, { cause });
  }
}

/** The id of the process that leads the browser's group. */
export async function browserPid(browser: Browser): Promise<number | undefined> {
  const session = await browser.newBrowserCDPSession();
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  await session.detach();
  return processInfo.find(({ type }) => type === 'browser')?.id;
}
