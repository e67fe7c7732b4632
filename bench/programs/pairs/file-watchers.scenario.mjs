// A watcher for each build. Expect: FsWatchInstances
import { once } from 'node:events';
import chokidar from 'chokidar';

const leaky = process.env.VARIANT !== 'fixed';

export default async () => {
  const watcher = chokidar.watch(import.meta.filename);
  await once(watcher, 'ready');
  if (!leaky) await watcher.close();
};
