import { isMainThread } from 'node:worker_threads';
import { detectLeaks } from './index.js';

// Workers and forked children inherit `--import`, and a hook there would start a test run of its own.
if (isMainThread && !process.send) detectLeaks();
