import { InputError } from '../portable/errors.js';

// These messages lack a subject: `readSnapshot` puts the name of the file before them.

export const truncated = () =>
  new InputError(
    'SNAPSHOT_TRUNCATED',
    'is truncated: it ends before the snapshot does. A process that is killed while it writes, often for lack of ' +
      'memory, leaves such a file. Writing a snapshot takes about 14 times the heap in extra memory.',
  );

export const notASnapshot = (detail: string) =>
  new InputError(
    'NOT_A_SNAPSHOT',
    `is not a V8 heap snapshot: ${detail}. Take one with v8.writeHeapSnapshot() or node --heapsnapshot-signal.`,
  );

export const ofAnotherRuntime = (runtime: string) =>
  new InputError(
    'NOT_A_SNAPSHOT',
    `is a heap snapshot from ${runtime}, and leakhound reads those of JavaScript heaps. Open it in Chrome DevTools.`,
  );

export const corrupt = (detail: string) => new InputError('SNAPSHOT_CORRUPT', `is corrupt: ${detail}.`);

export const tooLarge = (detail: string) => new InputError('SNAPSHOT_TOO_LARGE', `is too large: ${detail}.`);
