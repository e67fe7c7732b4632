import { expect, test } from 'vitest';
import { runNode } from '../support/cli.js';

/** For each reading, whether the finalizer had run before it. The heap is padded with 120 MB to make it large. */
async function lettingGo(usesFinalizers) {
  const { stdout, stderr } = await runNode([
    '--input-type=module',
    '--eval',
    `import v8 from 'node:v8';
    import { collectGarbage } from './dist/modules/src/runtime/memory/gc.js';
    import { LeakhoundFinalizers } from './dist/modules/src/agents/local/finalizers.js';
    globalThis.stock = Array.from({ length: 1500 }, () => new Array(10_000).fill(0));
    const finalizers = new LeakhoundFinalizers();
    const ran = [];
    let finalized;
    globalThis.registry = new FinalizationRegistry(() => { finalized = true; });
    const register = (reading) => registry.register({}, (${usesFinalizers})(reading) && new Array(50_000).fill(0));
    for (let reading = 0; reading < 11; reading++) {
      finalized = false;
      register(reading);
      await finalizers.run();
      ran.push(Number(finalized));
      await collectGarbage();
      finalizers.collected(v8.getHeapStatistics().used_heap_size);
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    console.log(ran.join(''));`,
  ]);
  return (stdout + stderr).trim();
}

test.each([
  ['are always run where they free memory', () => true, /^1{11}$/],
  ['are mostly skipped where they free nothing', () => false, /^1{2,3}0{5}10+$/],
  ['are run again once they do', (reading) => reading > 5, /^1{2,3}0{5}1+$/],
])('in a large heap, finalizers %s', async (_, usesFinalizers, expected) => {
  expect(await lettingGo(usesFinalizers)).toMatch(expected);
});
