import fs from 'node:fs';
import path from 'node:path';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const candidates = [
  process.env.CHROMIUM_PATH,
  ...(process.env.PATH ?? '').split(path.delimiter).flatMap((folder) => NAMES.map((name) => path.join(folder, name))),
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
];
export const executablePath = candidates.find((file) => file && fs.existsSync(file));
const NOTICE = 'Found no Chromium on PATH or in CHROMIUM_PATH';

/** In CI a missing browser fails the tests instead. */
export const skipBrowser = !executablePath && !process.env.CI;
if (skipBrowser) process.stderr.write(`${NOTICE}: skipping the tests that need a browser.\n`);

export function launchBrowser() {
  if (!executablePath) throw new Error(NOTICE);
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}
