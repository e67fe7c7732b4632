import { createRequire } from 'node:module';
import path from 'node:path';
import type { FormatOptions } from './report/text.js';
import type { Result } from './result/result.js';
import { packageRoot } from './runtime/own-files.js';

/** The text report of one result, as the command line prints it. */
export function formatResult(result: Result, options?: FormatOptions): string {
  // A program that only tracks should not load a reporter, and only `require` loads on demand without a promise.
  const load = createRequire(path.join(packageRoot, 'package.json'));
  const text: typeof import('./report/text.js') = load('./dist/cjs/src/report/text.js');
  return text.formatResult(result, options);
}
