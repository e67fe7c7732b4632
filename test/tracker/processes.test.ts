import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { root, runNode, tempProject } from '../support/cli.js';
import { matrixTest } from '../support/matrix.js';

const census = `import { takeCensus } from ${JSON.stringify(`${root}/dist/modules/src/tracker/census.js`)};`;

const decorated = `
  import { track } from 'leakhound';
  ${census}
  @track
  class Cart {
    static #made = 0;
    static count() { return ++this.#made; }
    static create(): Cart { return new Cart(); }
    #open = true;
    constructor() { if (new.target !== Cart) throw new Error('another new.target'); }
    close(): void { this.#open = false; }
  }
  @track({ label: 'line' })
  class Line {
    private constructor() {}
    static of(): Line { return new this(); }
  }
  const cart: Cart = Cart.create();
  cart.close();
  Line.of();
  const rows = takeCensus(() => true).map((group) => [group.className, group.label, group.disposed]);
  console.log(JSON.stringify([Cart.name, Cart.count(), cart instanceof Cart, cart.constructor === Cart, rows]));`;

const expected = [
  'Cart',
  1,
  true,
  true,
  [
    ['Cart', null, true],
    ['Line', 'line', false],
  ],
];

test.each([false, true])('the decorator under esbuild, experimentalDecorators: %s', async (experimentalDecorators) => {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators } };
  const { code } = transformSync(decorated, { loader: 'ts', target: 'node20', tsconfigRaw });
  const { stdout, stderr } = await runNode(['main.js'], { cwd: tempProject({ 'main.js': code }) });
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual(expected);
});

test.each([false, true])('the decorator under tsc, with types, experimentalDecorators: %s', async (experimental) => {
  // tsc allows no private statics in a class with an experimental decorator.
  const source = experimental ? decorated.replaceAll('#made', 'made') : decorated;
  const compilerOptions = {
    strict: true,
    // The census is internal, and has no declarations.
    noImplicitAny: false,
    target: 'es2022',
    module: 'nodenext',
    lib: ['esnext', 'dom'],
    skipLibCheck: true,
  };
  const cwd = tempProject({
    'main.ts': source,
    'tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, experimentalDecorators: experimental } }),
  });
  expect(await runNode([`${root}/node_modules/typescript/bin/tsc`], { cwd })).toMatchObject({ code: 0, stdout: '' });
  expect(JSON.parse((await runNode(['main.js'], { cwd })).stdout)).toEqual(expected);
});

test('import and require see one tracker, and tracking loads no parser, reporter or package', async () => {
  const cwd = tempProject({
    'main.js': `
      import { createRequire } from 'node:module';
      ${census}
      const require = createRequire(import.meta.url);
      new (require('leakhound').track(class Cart {}))();
      console.log(JSON.stringify([takeCensus(() => true)[0].className, Object.keys(require.cache)]));`,
  });
  const [className, loaded] = JSON.parse((await runNode(['main.js'], { cwd })).stdout);
  expect(className).toBe('Cart');
  expect(loaded.filter((file) => /node_modules|[\\/](snapshot|graph|report)[\\/]/.test(file))).toEqual([]);
});

matrixTest('ten million instances in a loop that never yields leave the heap small, and are all counted', async () => {
  const cwd = tempProject({
    'main.js': `
      import v8 from 'node:v8';
      import { track } from 'leakhound';
      ${census}
      const Job = track(class Job { close() {} }, { stacks: false });
      let peak = 0;
      for (let i = 0; i < 10_000_000; i++) {
        const job = new Job();
        if (i % 2) job.close();
        if (i % 10_000 === 0) peak = Math.max(peak, v8.getHeapStatistics().used_heap_size);
      }
      console.log(JSON.stringify([peak, takeCensus(() => true).map((group) => group.alive.length + group.collected)]));`,
  });
  const [peak, counts] = JSON.parse((await runNode(['main.js'], { cwd })).stdout);
  expect(counts).toEqual([5_000_000, 5_000_000]);
  expect(peak).toBeLessThan(80e6);
});
