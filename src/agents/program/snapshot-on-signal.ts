import fs from 'node:fs';
import path from 'node:path';
import { onSignal } from '../../lifecycle/signals.js';
import { errorMessage } from '../../portable/errors.js';
import { captureSnapshot } from '../../runtime/capture.js';

/** Writes a snapshot on SIGUSR2, with heapdump's file name and folder, unless its `nosignal` option is set. */
export function snapshotOnSignal(): void {
  if (process.platform === 'win32' || /nosignal/.test(process.env.NODE_HEAPDUMP_OPTIONS ?? '')) return;
  onSignal('SIGUSR2', async () => {
    // The process id stands in for the microseconds, as cluster workers can get the signal at the same moment.
    const time = `${(Date.now() / 1000).toFixed(3)}${String(process.pid % 1000).padStart(3, '0')}`;
    const file = path.resolve(`heapdump-${time}.heapsnapshot`);
    const message = await captureSnapshot(file).then(() => `Wrote ${file}`, errorMessage);
    // The program's stderr is leakhound's. A failure to write there must not end the program.
    fs.write(2, `leakhound: ${message}\n`, () => {});
  });
}
