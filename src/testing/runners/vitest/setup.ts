import * as vitest from 'vitest';
import { NO_TIMEOUT } from '../../detector.js';
import { endOfFile } from '../../run/end-of-file.js';
import { inSandbox } from '../../run/outside.js';
import { detectLeaks } from './index.js';

export type {} from './index.js';

if (inSandbox) {
  // Vitest ends its workers by force, so nothing that a test file opens can keep it from exiting.
  const end = endOfFile({ mayHang: false });
  vitest.afterAll(() => end(vitest.expect.getState().testPath), NO_TIMEOUT);
}
detectLeaks();
