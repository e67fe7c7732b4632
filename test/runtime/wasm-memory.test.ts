import { expect, test } from 'vitest';
import { root, runNode, tempProject } from '../support/cli.js';

test('the watch lists the memories in use, keeps none alive, and leaves the getters as they were', async () => {
  const source = `import { LeakhoundWasmWatch } from '${root}/dist/modules/src/runtime/memory/wasm-memory.js';
    import { setTimeout } from 'node:timers/promises';
    const { prototype } = WebAssembly.Memory;
    const traits = () => {
      const { get, ...rest } = Object.getOwnPropertyDescriptor(prototype, 'buffer');
      try { prototype.buffer; } catch (error) { return [rest, error.message]; }
    };
    const before = traits(), watch = new LeakhoundWasmWatch();
    const kept = new WebAssembly.Memory({ initial: 1 });
    kept.grow(1);
    new Uint8Array(kept.buffer)[99] = 1;
    const sizes = () => watch.list().map(({ byteLength, usedBytes }) => [byteLength, usedBytes]);
    (() => new WebAssembly.Memory({ initial: 3 }).buffer)();
    const both = sizes();
    await setTimeout(1); gc();
    console.log(JSON.stringify({ both, left: sizes(), traits: [before, traits()], same: kept.buffer === kept.buffer }));`;
  const { stdout, stderr } = await runNode(['--expose-gc', 'main.js'], { cwd: tempProject({ 'main.js': source }) });
  expect(stderr).toBe('');
  const { both, left, traits, same } = JSON.parse(stdout);
  expect(both).toEqual([
    [131_072, 100],
    [196_608, 0],
  ]);
  expect(left).toEqual([[131_072, 100]]);
  expect(traits[1]).toEqual(traits[0]);
  expect(same).toBe(true);
});
