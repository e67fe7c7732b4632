// The thread that `consult` starts for a job of the kind `sandboxes`.
import { parentPort, workerData } from 'node:worker_threads';
import { findHeldSandboxes, type SandboxesJob } from './held-sandboxes.js';

findHeldSandboxes(workerData as SandboxesJob).then((answer) =>
  parentPort?.postMessage({ json: JSON.stringify(answer) }),
);
