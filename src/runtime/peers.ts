import { createRequire } from 'node:module';
import path from 'node:path';
import { errorMessage, InputError, unlessThrown } from '../portable/errors.js';
import type { SnapshotWriter } from './capture.js';
import { packageRoot } from './own-files.js';

const INSTALL = {
  // Without the flag, memlab's Puppeteer downloads a browser that nothing here needs.
  memlab: 'npm install --save-dev --ignore-scripts memlab',
  heapdump: 'npm install --save-dev heapdump',
};

/** The entry file of an optional peer: the project's copy or, for a global install, the one beside leakhound. */
export function resolvePeer(name: keyof typeof INSTALL, root: string, neededBy: string): string {
  for (const folder of [root, process.cwd(), packageRoot]) {
    const file = unlessThrown(() => createRequire(path.join(folder, 'package.json')).resolve(name));
    if (file) return file;
  }
  throw new InputError('PEER_MISSING', `${neededBy} needs the ${name} package. Install it with: ${INSTALL[name]}`);
}

interface Heapdump {
  writeSnapshot(file: string, done: (error: Error | null) => void): boolean;
}

export function heapdumpWriter(entry: string): SnapshotWriter {
  const { NODE_HEAPDUMP_OPTIONS } = process.env;
  // Otherwise it takes over SIGUSR2, which is the measured program's to use.
  process.env.NODE_HEAPDUMP_OPTIONS = 'nosignal';
  try {
    const heapdump = createRequire(entry)(entry) as Heapdump;
    return (file) =>
      new Promise<void>((resolve, reject) =>
        heapdump.writeSnapshot(file, (error) => (error ? reject(error) : resolve())),
      );
  } catch (cause) {
    throw new InputError(
      'PEER_BROKEN',
      `heapdump is installed, but its addon does not load: ${errorMessage(cause).split('\n')[0]}\n` +
        `Build it for Node ${process.versions.node} with "npm rebuild heapdump", or leave out --capture.`,
      { cause },
    );
  } finally {
    if (NODE_HEAPDUMP_OPTIONS === undefined) delete process.env.NODE_HEAPDUMP_OPTIONS;
    else process.env.NODE_HEAPDUMP_OPTIONS = NODE_HEAPDUMP_OPTIONS;
  }
}
