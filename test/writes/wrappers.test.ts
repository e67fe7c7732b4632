// The wrappers that watch writes must not be noticed by the program.
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { root } from '../support/cli.js';

const moduleAt = (name) => JSON.stringify(pathToFileURL(path.join(root, `dist/modules/src/runtime/${name}.js`)));

/** Runs a function in a process of its own, since the wrappers reach everything in one. */
function inProcess(work, flags = []) {
  const source = `import { wrapAdders } from ${moduleAt('writes/wrappers')};
    import { LeakhoundWriteWatch } from ${moduleAt('writes/write-watch')};
    console.log(JSON.stringify(await (${work})({ wrapAdders, Watch: LeakhoundWriteWatch })));`;
  const args = ['--expose-gc', '--no-warnings', ...flags, '--input-type=module', '-e', source];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

test('a wrapped method has the same name, length, attributes, results and errors', () => {
  const [before, during, after, writes] = inProcess(({ wrapAdders }) => {
    const methods = () => [
      [Map.prototype, 'set'],
      [Set.prototype, 'add'],
      [Array.prototype, 'push'],
      [Array.prototype, 'unshift'],
      [EventTarget.prototype, 'addEventListener'],
    ];
    const thrown = (work) => {
      try {
        return work();
      } catch (error) {
        return `${error.name} ${error.code} ${error.message}`;
      }
    };
    const observe = () => {
      const [map, arrayLike] = [new Map(), { length: 1 }];
      return [
        ...methods().map(([owner, key]) => {
          const { value, ...attributes } = Object.getOwnPropertyDescriptor(owner, key);
          return [value.name, value.length, attributes, thrown(() => value.call(undefined, 1, 2))];
        }),
        map.set(1, 2) === map,
        [1].push(2, 3),
        Array.prototype.unshift.call(arrayLike, 'a'),
        thrown(() => Object.freeze([]).push(1)),
        thrown(() => new EventTarget().addEventListener('only a type')),
      ];
    };
    const originals = methods().map(([owner, key]) => owner[key]);
    let writes = 0;
    const before = observe();
    const unwrap = wrapAdders(() => {
      writes++;
      throw new Error('A fault of the watch is none of the program.');
    });
    const during = observe();
    unwrap();
    return [before, during, methods().every(([owner, key], at) => owner[key] === originals[at]), writes];
  });
  expect(during).toEqual(before);
  expect(after).toBe(true);
  expect(writes).toBeGreaterThanOrEqual(3);
});

test('frozen prototypes are left as they are', () => {
  const outcome = inProcess(
    ({ wrapAdders }) => {
      const { push } = Array.prototype;
      const unwrap = wrapAdders(() => {});
      const isSame = Array.prototype.push === push;
      unwrap();
      return [isSame, [].push(1)];
    },
    ['--frozen-intrinsics'],
  );
  expect(outcome).toEqual([true, 1]);
});

test("a library's patch stays, whether it came before the wrappers or while they were on", () => {
  const outcome = inProcess(({ wrapAdders }) => {
    const calls = { earlier: 0, later: 0, watched: 0 };
    const patch = (owner, key, name) => {
      const original = owner[key];
      owner[key] = function (...args) {
        calls[name]++;
        return original.apply(this, args);
      };
      return owner[key];
    };
    const earlier = patch(Map.prototype, 'set', 'earlier');
    const unwrap = wrapAdders(() => calls.watched++);
    const later = patch(Set.prototype, 'add', 'later');
    const write = () => [new Map().set(1, 1).size, new Set().add(1).size];
    write();
    unwrap();
    return [write(), Map.prototype.set === earlier, Set.prototype.add === later, { ...calls }];
  });
  expect(outcome).toEqual([[1, 1], true, true, { earlier: 2, later: 2, watched: 2 }]);
});

test('the watch finds what grows, sees old entries go, and keeps nothing alive', () => {
  const outcome = inProcess(async ({ Watch }) => {
    const turn = () => new Promise((resolve) => setTimeout(resolve, 2));
    let all = { leak: new Map(), level: new Set(), backlog: [], newestFirst: [], target: new EventTarget() };
    const watch = new Watch(0);
    for (let id = 0; id < 24; id++) {
      const entry = { id };
      all.leak.set(id, entry);
      all.level.add(entry).delete(entry);
      if (all.backlog.push(entry) > 1 && id % 2) all.backlog.shift();
      all.newestFirst.unshift(entry);
      all.target.addEventListener('change', () => entry);
      if (id % 8 === 7) watch.read();
    }
    watch.stop();
    const grown = watch.grown();
    const names = grown.map(({ ref }) => Object.keys(all).find((name) => all[name] === ref.deref()));
    const first = new WeakRef(all.leak.get(0));
    all = undefined;
    await turn();
    globalThis.gc();
    const seen = grown.map(({ sizes, lostOldest, isPrepended }, at) => [names[at], sizes, lostOldest, isPrepended]);
    return { seen, alive: [first, ...grown.map(({ ref }) => ref)].filter((ref) => ref.deref()).length };
  });
  expect(outcome).toEqual({
    seen: [
      ['leak', [8, 16, 24], false, false],
      ['backlog', [4, 8, 12], true, false],
      ['newestFirst', [8, 16, 24], false, true],
      ['target', [8, 16, 24], false, false],
    ],
    alive: 0,
  });
});
