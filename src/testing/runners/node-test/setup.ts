import { after } from 'node:test';
import { isMainThread } from 'node:worker_threads';
import { watchExit } from '../../run/exit-watch.js';
import { trackByName } from '../../run/track-by-name.js';
import { watches } from '../../watches.js';
import { detectLeaks } from './index.js';

// Workers and forked children inherit `--import`, and a hook there would start a test run of its own.
if (isMainThread && !process.send) {
  const tellTracked = trackByName();
  const handles = watches.hold();
  detectLeaks();
  after(() => {
    tellTracked();
    watchExit(handles);
  });
}
