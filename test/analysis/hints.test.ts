import { afterAll, beforeAll, expect, test } from 'vitest';
import { Growth } from '../../src/analysis/growth/growth.js';
import { hintFor } from '../../src/analysis/hints/hints.js';
import { loadGraph } from '../../src/graph/load-graph.js';
import type { Leak } from '../../src/result/result.js';
import { Sources } from '../../src/sources/sources.js';
import { tempProject } from '../support/cli.js';
import { leaksOfRounds, ROUNDS } from '../support/rounds.js';

const LIBRARY = `class Link {
  constructor(callback) { this.effect = { callback }; }
}
export class Signal {
  subscribers = [];
  watch(callback) { for (const _ of [1, 2, 3]) this.subscribers.push(new Link(callback)); }
}
const channels = new Set();
export class Channel {
  constructor() { channels.add(this); }
  close() { channels.delete(this); }
}
const sockets = new Set();
export class Socket {
  constructor() { sockets.add(this); }
  close() {}
}
const providers = new Map();
export const provide = (Class) => providers.get(Class) ?? providers.set(Class, new Class()).get(Class);
const routes = [];
export const visit = (i) => routes[0].handler(i);
export const route = (handler) => routes.push({ handler });
export class Unit {
  constructor(parent) { this.identities = new Set(parent?.identities); }
}`;

const PROGRAM = `import { AsyncLocalStorage } from 'node:async_hooks';
import { PerformanceObserver } from 'node:perf_hooks';
import { Channel, provide, route, Signal, Socket, Unit, visit } from 'kit';
const [names, lines, readErrors, reporters, readers, batches, files] = [[], [], [], [], [], [], []];
const [errors, manager, theme, session] = [new Map(), new Unit(), new Signal(), {}];
const historyByOwner = new WeakMap([[session, []]]);
const shared = 'x'.repeat(9000).toUpperCase();
let latest;
class Audit { entries = []; }
class Part {}
class Row {}
class Source {}
class File { close() {} }
class Render {
  html = Array(500).fill(0);
  fail() { return new Error('aborted'); }
}
function handle(payload, other) {
  [1].forEach(() => payload.length);
  reporters.push(function report() { return other; });
}
function read(table) {
  readers.push(function lookUp() { return table[0]; });
}
const [programs, reloads] = [new Map(), new Map()];
function compile(id) {
  const sources = [new Source(), new Source()];
  const byName = new Map(sources.entries());
  function current() { return sources; }
  programs.set(id, { current });
  reloads.set(id, new Set([function reload() { return [byName, current()]; }]));
}
function buildApp() {
  const visits = [];
  route(function onVisit(i) { visits.push({ i }); });
}
buildApp();
globalThis.work = (i) => {
  names.push(Buffer.alloc(4000, 97 + (i % 20)).toString().slice(0, 20));
  lines.push(shared.slice(i, i + 20));
  errors.set(i, new Render().fail());
  const error = new Render().fail();
  if (error.stack) readErrors.push(error);
  handle(Array(500).fill(i), i);
  read(Array(500).fill(i));
  theme.watch(function onTheme() {});
  new Channel();
  new Socket().close();
  files.push(new File());
  provide(Audit).entries.push({ i });
  historyByOwner.get(session).push({ i });
  if (i % 100 === 1) batches.push({ parts: Array.from({ length: 200 }, () => new Part()) });
  manager.identities.add(new Row());
  latest = { job: { fork: new Unit(manager) } };
  compile(i);
  visit(i);
  new PerformanceObserver(function onMark() {}).observe({ type: 'mark' });
  performance.mark('step');
  performance.clearMarks();
  new AsyncLocalStorage().run(i, () => {});
};`;

let leaks: Leak[];
let cwd: string;
let cleanUp: () => void;
beforeAll(async () => {
  const files = {
    'rounds.js': ROUNDS,
    'main.js': PROGRAM,
    'node_modules/kit/package.json': '{ "name": "kit", "type": "module" }',
    'node_modules/kit/index.js': LIBRARY,
  };
  cwd = tempProject(files, (remove) => {
    cleanUp = remove;
  });
  leaks = await leaksOfRounds(cwd, './main.js');
});
afterAll(() => cleanUp());

function heldBy(name) {
  const found = leaks.filter(({ holders }) => holders[0].text.startsWith(`${name} `));
  expect(found.map(({ title }) => title)).toHaveLength(1);
  return found[0];
}

test.each([
  ['names', 'lines', /slice of a 4 kB string/],
  ['errors', 'readErrors', /unread stack .* a Render/],
  ['reporters', 'readers', /report does not use payload/],
  ['channels', 'sockets', /Channel\.close\(\) of kit is not being called/],
])('%s has a hint that its look-alike %s has not', (name, lookAlike, hint) => {
  expect(heldBy(name).hint).toMatch(hint);
  expect(heldBy(lookAlike).hint).toMatch(/^These \w+ stay in (the \w+|an internal \w+ of kit)\. [^\n]*$/);
});

test('a close() that would not release the reference is not the hint', () => {
  expect(heldBy('files').hint).not.toContain('close');
});

test("a library's subscriptions are named and counted by the user's callback", () => {
  expect(heldBy('theme')).toMatchObject({
    title: 'function onTheme',
    raw: { title: 'Link' },
    perIteration: { count: 100 },
    hint: expect.stringContaining('watcher in kit keeps onTheme'),
  });
});

test("a path through a container of services starts at the user's class", () => {
  const [{ text, rawText }] = heldBy('Audit').holders;
  expect(text).toMatch(/^Audit \(main.js:\d+\) → \.entries\[\*\] → Object$/);
  expect(rawText).toMatch(/^providers /);
});

test("a path through a router starts at the variable of the user's handler", () => {
  const [{ text, rawText }] = heldBy('visits').holders;
  const line = PROGRAM.split('\n').indexOf('  const visits = [];') + 1;
  expect(text).toBe(`visits (main.js:${line}) → [*] → Object`);
  expect(rawText).toMatch(/^routes /);
});

test('a WeakMap is named by its variable, and an unread stack as such', () => {
  expect(heldBy('session').holders[0].text).toContain('WeakMap value in historyByOwner (main.js:');
  expect(heldBy('errors').holders[0].text).toMatch(/unread stack → Render$/);
});

test("the latest iteration's copy of a container is no holder", () => {
  expect(heldBy('manager').holders).toHaveLength(1);
});

test('a PerformanceObserver has one holder, though an entry is on its way to it', () => {
  expect(heldBy('kObservers')).toMatchObject({ holders: [{}], hint: expect.stringContaining('disconnect()') });
});

test('a second container is marked itself, once, and not the variables of its entries', () => {
  const { holders, hint } = leaks.find((leak) => leak.holders.some(({ text }) => text.startsWith('programs ')));
  const marks = holders.map(({ steps }) => [steps[0].text, steps.findIndex((step) => step.remove)]);
  expect(marks.sort()).toEqual([
    ['programs', 1],
    ['reloads', 1],
  ]);
  expect(hint).not.toContain('does not use current');
});

test('the mark is on the container that grows, however few its entries', async () => {
  // Over this many iterations, two batches are too few to be the pile's entries, and their parts are taken for them.
  const series = await Promise.all(
    [1, 2, 3].map(async (round) => ({
      graph: await loadGraph(`${cwd}/snapshots/${round}00.heapsnapshot`),
      iteration: round * 5000,
    })),
  );
  const growth = new Growth(series, new Sources(cwd));
  const { steps } = growth.suspects.map((suspect) => growth.explain(suspect)).find(({ title }) => title === 'Part')
    .holders[0];
  expect(steps.map(({ text }) => text)).toEqual(['batches', '[*]', '.parts', '[*]']);
  expect(steps.findIndex((step) => step.remove)).toBe(1);
});

// Later versions keep no list.
test.skipIf(Number.parseInt(process.versions.node, 10) >= 24)('an AsyncLocalStorage for each job is named', () => {
  expect(heldBy('storageList').hint).toContain('each AsyncLocalStorage');
});

test.each([
  [['._events', '[*]', '[*]'], /^A listener is added/],
  [['._events', '.price', '[*]'], /^A listener for 'price'/],
  [['.exports', '.cache', '[*]'], /^These entries stay/],
])('%j gets the hint %s', (texts, hint) => {
  const steps = texts.map((text) => ({ kind: text === '[*]' ? 'element' : 'property', text }));
  const path = [
    { kind: 'start', text: 'app', className: 'Module' },
    ...steps.with(-1, { ...steps.at(-1), remove: true }),
  ];
  expect(hintFor({ steps: path })).toMatch(hint);
});

test("the hint for a package's own container does not tell the user to edit it", () => {
  const steps = [
    { kind: 'start', text: 'cache', className: 'Map' },
    { kind: 'element', text: '[*]', remove: true },
  ];
  const hint = hintFor({ steps, package: { name: 'ajv' } });
  expect(hint).toContain('an internal Map of ajv');
  expect(hint).not.toMatch(/Delete|cap the/);
});
