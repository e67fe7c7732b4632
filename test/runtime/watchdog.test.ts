import { expect, test } from 'vitest';
import { root, runNode, tempProject } from '../support/cli.js';

test("the watchdog stops the program's endless loop, and lets our own long work end", async () => {
  const source = `import { startWatchdog } from '${root}/dist/modules/src/runtime/experiments/watchdog.js';
    import { asOwnWork } from '${root}/dist/modules/src/runtime/own-work.js';
    startWatchdog(200);
    asOwnWork(() => { for (const end = Date.now() + 1500; Date.now() < end; ); });
    console.log('ended');
    setImmediate(() => { for (;;); });`;
  expect((await runNode(['main.js'], { cwd: tempProject({ 'main.js': source }) })).stdout).toBe('ended\n');
});
