// A finding whose holder is Node's or a package's must still lead to something that the user can change.
import { expect, test } from 'vitest';
import { formatResult } from '../../src/format-result.js';
import { BRIEF, fixture, scanJson, scanSource, testPairs } from '../support/scan.js';

const hint = (text) => ({ hint: expect.stringContaining(text) });
const remedy = (text) => ({ holders: expect.arrayContaining([expect.objectContaining({ remedy: text })]) });

testPairs(['promise-recursion', 'async-iterator', 'rebound-listener'], {
  'promise-recursion': { ...hint('Use a loop in place of the recursion'), addedAt: [{ name: 'poll', line: 10 }] },
  'async-iterator': { ...hint('Call return() on the iterator'), ...remedy('end this iterator') },
  'async-context': hint('the store of an AsyncLocalStorage (RequestContext'),
  'finish-clean-up': hint("leaky.scenario.mjs:10 waits for 'finish'"),
  'rebound-listener': hint('leaky.scenario.mjs:11 removes nothing, because bind()'),
});

// On Node 20 the source signal also keeps a link to each composite one, which is a second finding.
test('a listener on a composite signal is marked, and not the table in which Node keeps the signal', async () => {
  const { report } = await scanJson([fixture('composite-signal', 'leaky'), ...BRIEF]);
  expect(report.results[0].leaks[0]).toMatchObject({ ...hint('AbortSignal.any()'), ...remedy('remove this listener') });
  expect(formatResult(report.results[0])).not.toContain('gcPersistentSignals');
  expect((await scanJson([fixture('composite-signal', 'fixed')])).code).toBe(0);
});

const library = (source) => ({
  files: {
    'node_modules/relay/package.json': '{ "name": "relay", "version": "2.1.0", "type": "module", "main": "index.js" }',
    'node_modules/relay/index.js': source,
  },
});

test("a package's write after its own await shows both lines, says who has to change, and proves itself", async () => {
  const relay = `const pending = new Map();
    async function deliver(id) {
      await new Promise(setImmediate);
      pending.set(id, { id, body: new Array(100).fill(id) });
    }
    export const send = (id) => new Promise((done) => setImmediate(() => deliver(id).then(done)));`;
  const source = `import { send } from 'relay';\nexport default (_, i) =>\n  send(i);`;
  const { result } = await scanSource(source, BRIEF, library(relay));
  expect(result.leaks).toMatchObject([
    {
      libraryLine: { file: 'node_modules/relay/index.js', line: 4, package: { name: 'relay', version: '2.1.0' } },
      ...hint('Nothing in that file removes from pending'),
      proof: expect.stringMatching(/^Dropping the [\d,]+ entries .* freed/),
    },
  ]);
  expect(formatResult(result)).toMatch(
    /added at .*index\.js:4:\d+ \(relay@2\.1\.0\)\n +called from .*a\.scenario\.mjs:3:/,
  );
});

test("a subscription is marked at the user's callback, and not at a link of the package's list", async () => {
  const relay = `class Link { constructor(run, prevSub) { this.run = run; this.prevSub = prevSub; } }
    export class Source { watch(run) { this.subs = new Link(run, this.subs); } }`;
  const source = `import { Source } from 'relay';
    const theme = new Source();
    export default (_, i) => theme.watch(function onTheme() { return i; });`;
  const { result } = await scanSource(source, BRIEF, library(relay));
  const [{ steps, remedy }] = result.leaks[0].holders;
  expect([steps.find(({ remove }) => remove).text, remedy]).toEqual(['function onTheme', 'stop this subscription']);
  expect(formatResult(result)).not.toContain('prevSub');
  expect(formatResult(result, { verbosity: 1 })).toContain('prevSub');
});

test("a timer that Node set has its delay, its owner and the package's line", async () => {
  const relay = `import net from 'node:net';
    export function open() {
      new net.Socket().setTimeout(300_000);
    }`;
  const { result } = await scanSource(
    `import { open } from 'relay';\nexport default () => open();`,
    BRIEF,
    library(relay),
  );
  expect(result.leaks).toMatchObject([
    {
      title: 'timeout of Socket',
      holders: [{ text: expect.stringMatching(/^timeout after 5 min/) }],
      libraryLine: { line: 3, package: { name: 'relay' } },
    },
  ]);
  expect(result.leaks[0].createdAt[0]).toMatchObject({ file: 'a.scenario.mjs', line: 2 });
});

test('dropping the entries of a container that is not their only holder says so', async () => {
  const source = `const [seen, audit] = [new Map(), {}];
    export default (_, i) => { const user = { i }; seen.set(i, user); audit.last = { user, previous: audit.last }; };`;
  const { result } = await scanSource(source, BRIEF);
  expect(result.leaks.map(({ proof }) => proof)).toContainEqual(expect.stringContaining('another holder remains'));
});

test('the lifetime of a cache does not depend on how old its entries were when the test began', async () => {
  const source = `const [sessions, start] = [new Map(), Date.now()];
    setInterval(() => { for (const [id, at] of sessions) if (Date.now() - at > 28_000) sessions.delete(id); }, 1000).unref();
    export default (_, i) => { sessions.set(i, Date.now() - (Date.now() - start < 60_000 ? 20_000 : 0)); };`;
  const { result } = await scanSource(source, ['--warmup', '100', '--iterations', '2800']);
  expect(result.bounds).toMatchObject([{ kind: 'expiry', lifetimeMs: 30_000 }]);
});
