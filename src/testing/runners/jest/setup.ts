import { endOfFile } from '../../run/end-of-file.js';
import { CHECK_TIMEOUT_MS, circusState, surround } from './circus.js';
import { testFile } from './globals.js';
import { detectLeaks } from './index.js';

export type {} from './index.js';

const end = endOfFile({ mayHang: true });
surround(circusState().rootDescribeBlock, {}, { afterAll: () => end(testFile()) }, CHECK_TIMEOUT_MS);
// The hooks that `detectLeaks` adds run before the end-of-file hook above.
detectLeaks();
