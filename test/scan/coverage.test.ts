// What a clean verdict has to cover beside the main thread's heap.
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { runCli, tempProject } from '../support/cli.js';
import { inMatrix, matrixTest } from '../support/matrix.js';
import { BRIEF, fixture, marked, scanJson, scanSource } from '../support/scan.js';

describe.each([
  ['worker-cache', 'parser.mjs', 'parsed [*]'],
  ...inMatrix(['helper-process', 'helper.mjs', 'history [*]']),
])('%s', (name, script, cut) => {
  const thread = `fixtures/${name}/${script}`;

  test('a leak there is one finding that names the script', async () => {
    const { result } = await scanJson([fixture(name, 'leaky'), ...BRIEF]);
    expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ thread, perIteration: { count: 1 } }] });
    expect(marked(result.leaks[0].holders[0])).toBe(cut);
  });

  test('a clean verdict says that it was covered', async () => {
    const { result } = await scanJson([fixture(name, 'fixed'), ...BRIEF]);
    expect(result).toMatchObject({ verdict: 'clean', reach: { threads: expect.arrayContaining(['main', thread]) } });
  });
});

matrixTest.runIf(process.platform !== 'win32')(
  'what cannot be measured is inconclusive, unless it is excluded',
  async () => {
    const source = `import { fork } from 'node:child_process';
    import { once } from 'node:events';
    export default {
      async setup() {
        const child = fork(new URL('blocked.mjs', import.meta.url));
        await once(child, 'message');
        child.kill('SIGSTOP');
        return child;
      },
      run() {},
      teardown: (child) => child.kill('SIGKILL') && once(child, 'exit'),
    };`;
    const files = { 'blocked.mjs': "process.on('message', () => {}).send('ready');" };
    const flags = [...BRIEF, '--timeout', '5s'];
    expect((await scanSource(source, flags, { files })).result).toMatchObject({
      verdict: 'inconclusive',
      reason: expect.stringMatching(/child process of blocked\.mjs could not be judged.*--exclude-thread/s),
    });
    expect((await scanSource(source, [...flags, '--exclude-thread', 'blocked'], { files })).result).toMatchObject({
      verdict: 'clean',
      notes: ['Not measured, as asked: blocked.mjs.'],
    });
  },
);

describe('growth with time', () => {
  matrixTest('is found in a fast loop, with its rate for each second', async () => {
    const { result } = await scanJson([fixture('retry-timer', 'leaky'), '--duration', '1s']);
    expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ title: 'Error', perSecond: { count: 1 } }] });
    expect(marked(result.leaks[0].holders[0])).toBe('context .errors [*]');
  });

  test('is ruled out for as long as the timers were run', async () => {
    const { result } = await scanJson([fixture('retry-timer', 'fixed')]);
    expect(result.verdict).toBe('clean');
    expect(result.reach.skippedMs).toBeGreaterThan(60_000);
  });
});

// The few declarations of Node-API that it needs are written out, so that no headers are.
const ADDON = `#include <stdlib.h>
#include <string.h>
int napi_create_function(void*, const char*, size_t, void* (*)(void*, void*), void*, void**);
int napi_set_named_property(void*, void*, const char*, void*);
static void* digest(void* env, void* info) {
  void* volatile scratch = malloc(4000);
  memset(scratch, 1, 4000);
#ifndef TIDY
  if (getenv("FREES"))
#endif
    free(scratch);
  return 0;
}
void* napi_register_module_v1(void* env, void* exports) {
  void* function;
  napi_create_function(env, "digest", 6, digest, 0, &function);
  napi_set_named_property(env, exports, "digest", function);
  return exports;
}`;

test.runIf(process.platform === 'linux')('of two addons, only the one that keeps its memory is named', async () => {
  const cwd = tempProject({
    'digest.c': ADDON,
    'a.scenario.cjs': `const [addon, tidy] = [require('./digest.node'), require('./tidy.node')];
      module.exports = () => { tidy.digest(); addon.digest(); tidy.digest(); };`,
  });
  execFileSync('cc', ['-shared', '-fPIC', '-o', path.join(cwd, 'digest.node'), path.join(cwd, 'digest.c')]);
  execFileSync('cc', ['-shared', '-fPIC', '-DTIDY', '-o', 'tidy.node', 'digest.c'], { cwd });
  const { result } = await scanJson([], { cwd });
  expect(result.leaks).toMatchObject([
    { title: 'native memory', holders: [{ text: 'native addon digest.node (digest)' }] },
  ]);
  expect(result.leaks[0].perIteration.bytes / 4000).toBeCloseTo(1, 0);
  expect((await scanJson([], { cwd, env: { FREES: '1' } })).result).toMatchObject({
    verdict: 'clean',
    reach: { memory: expect.arrayContaining(['native']) },
  });
});

matrixTest('a scenario whose every request fails is said to have measured the error path', async () => {
  const cwd = tempProject({
    'a.scenario.mjs': `import { once } from 'node:events';
    import http from 'node:http';
    export default {
      async setup() {
        const server = http.createServer((_, response) => response.writeHead(500).end()).listen(0, '127.0.0.1');
        await once(server, 'listening');
        return server;
      },
      run: async (server) => (await fetch('http://127.0.0.1:' + server.address().port)).text(),
      teardown: (server) => server.close().closeAllConnections(),
    };`,
  });
  const { stdout } = await runCli(['scan', ...BRIEF], { cwd });
  expect(stdout.split('\n').slice(0, 3).join('\n')).toMatch(/Every HTTP request.*500.*only the error path/s);
});

matrixTest("a program's first WebAssembly memory is measured, though it is made after the first snapshot", async () => {
  const source = `let memory;
    export default (_, i) => {
      if (i === 60) memory = new WebAssembly.Memory({ initial: 200 });
      if (memory) new Uint8Array(memory.buffer)[i * 2000] = 1;
    };`;
  const { result } = await scanSource(source, ['--warmup', '50', '--iterations', '2000']);
  expect(result).toMatchObject({ verdict: 'leaking', leaks: [{ title: 'growing WebAssembly.Memory' }] });
});

matrixTest('a timer that never returns when it is run early fails nothing, and the teardown runs', async () => {
  const source = `let runs = 0;
    setInterval(() => { if (++runs === 100) for (;;); }, 4000).unref();
    export default { run() {}, teardown: () => console.log('torn down') };`;
  const { result, stderr } = await scanSource(source);
  expect(result).toMatchObject({ verdict: 'clean', notes: [expect.stringContaining('Growth with time was not')] });
  expect(stderr).toContain('torn down');
});
