import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { root, tempProject } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { BRIEF, fixture, scanJson } from '../support/scan.js';

/** Runs the leaky scenario, and after each iteration removes just the marked references, as the report spells them. */
const removing = (file, holders) => `
  import * as exported from ${JSON.stringify(pathToFileURL(path.join(root, file)).href)};
  const scenario = typeof exported.default === 'function' ? { run: exported.default } : exported.default;
  const timers = [];
  for (const name of ['setInterval', 'setTimeout']) {
    const real = globalThis[name];
    globalThis[name] = (...args) => { timers.push(real(...args)); return timers.at(-1); };
  }
  function remove(context, [start, ...steps]) {
    if (start.remove) return timers.splice(0).forEach(clearTimeout);
    let owner = start.text === 'context' ? context : exported[start.text];
    for (const step of steps) {
      if (!step.remove) owner = owner[step.text.slice(1)];
      else if (step.kind === 'property') return void (owner[step.text.slice(1)] = '');
      else if (Array.isArray(owner)) return void (owner.length = 0);
      else return owner.clear ? owner.clear() : Object.keys(owner).forEach((key) => delete owner[key]);
    }
  }
  export default {
    setup: scenario.setup,
    async run(context, i) {
      await scenario.run(context, i);
      if (i > 1) for (const { steps } of ${JSON.stringify(holders)}) remove(context, steps);
    },
  };`;

async function scanWithout(file, holders) {
  const folder = tempProject({ 'removed.scenario.mts': removing(file, holders) });
  return (await scanJson([path.join(folder, 'removed.scenario.mts'), ...BRIEF])).result;
}

const leakOf = async (file) => (await scanJson([file, ...BRIEF])).result.leaks[0];

test.each(['held-cycle', ...inMatrix('interval', 'static-registry', 'dictionary', 'linked-list')])(
  '%s: removing the marked reference ends the leak',
  async (name) => {
    const file = fixture(name, 'leaky');
    const { holders, bytes } = await leakOf(file);
    expect(holders).toHaveLength(1);
    expect(holders[0].freesBytes).toBeGreaterThan(bytes * 0.7);
    expect(await scanWithout(file, holders)).toMatchObject({ verdict: 'clean' });
  },
);

matrixTest('listener: removing the marked reference frees the carts, which are then only undisposed', async () => {
  const file = fixture('listener', 'leaky');
  const { leaks } = await scanWithout(file, (await leakOf(file)).holders);
  expect(leaks).toMatchObject([{ kind: 'undisposed', bytes: 0, holders: [] }]);
});

matrixTest('two-holders: removing one reference frees no order, and removing both ends the leak', async () => {
  const file = fixture('two-holders', 'leaky');
  const { holders, bytes } = await leakOf(file);
  for (const holder of holders) expect(holder.freesBytes).toBeLessThan(bytes * 0.3);
  const { leaks } = await scanWithout(file, holders.slice(0, 1));
  expect(leaks).toMatchObject([{ title: 'Order', holders: [{ text: holders[1].text }] }]);
  expect(await scanWithout(file, holders)).toMatchObject({ verdict: 'clean' });
});
