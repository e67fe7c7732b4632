// Runs seeded random programs on Scope and on the language's own stacks, and prints the seeds on which they differ.
// Before Node 24 the stacks come from core-js.
import { createRequire } from 'node:module';
import { Scope } from '../../dist/esm/src/lifecycle/index.js';

if (!globalThis.AsyncDisposableStack) {
  const require = createRequire(new URL('libraries/', import.meta.url));
  require('core-js/actual/disposable-stack');
  require('core-js/actual/async-disposable-stack');
}

/** The language chains errors, the last outermost. Scope lists them in order. */
function messages(error) {
  if (error.name === 'SuppressedError') return [...messages(error.suppressed), ...messages(error.error)];
  return error.errors?.flatMap(messages) ?? [error.name === 'Error' ? error.message : error.name];
}

async function run(seed, Stack, method) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1103515245) + 12345) >>> 0;
    return (state >>> 16) % limit;
  };
  const log = [];
  const stacks = [new Stack(), new Stack(), new Stack()];
  const owned = new Set();
  const pick = () => stacks[below(stacks.length)];
  const cleanup = (name) => {
    const [other, action] = [pick(), below(6)];
    const act = () => {
      log.push(name);
      if (action === 0) throw new Error(name);
      if (action === 1) return other[method]();
      if (action === 2) return other.defer(() => log.push(`${name} added`));
    };
    return method === 'dispose' || below(2) ? act : () => Promise.resolve().then(act);
  };
  const steps = [
    (name) => pick().defer(cleanup(name)),
    (name) => void pick().adopt(below(2), cleanup(name)),
    (name) => void pick().use({ [Symbol[method === 'dispose' ? 'dispose' : 'asyncDispose']]: cleanup(name) }),
    () => {
      // Scope owns a child once, however often it is given. The language's stacks dispose it each time.
      const child = pick();
      pick().use(owned.has(child) ? null : child);
      owned.add(child);
    },
    () => (below(3) ? undefined : void stacks.push(pick().move())),
    () => (below(3) ? void stacks.push(new Stack()) : pick()[method]()),
  ];
  const attempt = async (step) => {
    try {
      await step();
    } catch (error) {
      log.push(messages(error));
    }
    log.push(stacks.map((stack) => Number(stack.disposed)).join(''));
  };
  for (let at = 0; at < 30; at++) await attempt(() => steps[below(steps.length)](`step ${at}`));
  for (const stack of stacks) await attempt(() => stack[method]());
  return JSON.stringify(log);
}

const differing = [];
let compared = 0;
for (let seed = 1; seed <= Number(process.argv[2]); seed++) {
  for (const [Stack, method] of [
    [globalThis.DisposableStack, 'dispose'],
    [globalThis.AsyncDisposableStack, 'disposeAsync'],
  ]) {
    const [expected, found] = [await run(seed, Stack, method), await run(seed, Scope, method)];
    compared++;
    if (found !== expected) differing.push({ seed, method, expected, found });
  }
}
console.log(JSON.stringify({ compared, differing: differing.slice(0, 3) }));
