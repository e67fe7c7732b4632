// Checks the reach that a clean verdict states: plants a leak of just that size, of each kind, and counts how often it shows.
//   node bench/reach.mjs [--runs N] [--jobs N] [--only PATTERN]
// The native kind needs a C compiler.
import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';

const { values } = parseArgs({
  options: {
    runs: { type: 'string', default: '3' },
    jobs: { type: 'string', default: '1' },
    only: { type: 'string', default: '' },
  },
});
const bin = path.resolve(import.meta.dirname, '../dist/esm/cli/bin.js');

/** Clean programs, one for each way to a clean verdict. */
const HOSTS = {
  'fast loop': 'const work = (i) => JSON.parse(JSON.stringify({ i }));',
  'slow loop': 'const work = () => new Promise((done) => setTimeout(done, 2));',
  'flushed buffer': `let lines = [];
    const work = async (i) => { await new Promise(setImmediate); if (lines.push('line ' + i) > 1700) lines = []; };`,
};

/** `every` is the stated number of iterations for one object, and `bytes` the stated bytes for each iteration. */
const KINDS = {
  object: ({ every }) => `if (Math.random() * ${every} < 1) kept.push({ i });`,
  string: ({ every }) => `if (Math.random() * ${every} < 1) kept.push(i.toString(36).padStart(12).toUpperCase());`,
  key: ({ bytes }) => `if (Math.random() * 32 < ${bytes}) keys.add(i);`,
  number: ({ bytes }) => `if (Math.random() * 8 < ${bytes}) kept.push(i);`,
  Buffer: ({ every }) => `if (Math.random() * ${every} < 1) kept.push(Buffer.alloc(16));`,
  native: ({ nativeBytes }) => `for (owed += ${nativeBytes}; owed >= 1024; owed -= 1024) addon.leak();`,
};

const ADDON = `#include <stdlib.h>
#include <string.h>
int napi_create_function(void*, const char*, size_t, void* (*)(void*, void*), void*, void**);
int napi_set_named_property(void*, void*, const char*, void*);
static void* leak(void* env, void* info) { void* volatile kept = malloc(1024); memset(kept, 1, 1024); return 0; }
void* napi_register_module_v1(void* env, void* exports) {
  void* function;
  napi_create_function(env, "leak", 4, leak, 0, &function);
  napi_set_named_property(env, exports, "leak", function);
  return exports;
}`;

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'leakhound-reach-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
fs.writeFileSync(path.join(folder, 'leak.c'), ADDON);
execFileSync('cc', ['-shared', '-fPIC', '-o', 'leak.node', 'leak.c'], { cwd: folder });

let scans = 0;
function scan(host, plant, flags = []) {
  const file = path.join(folder, `${scans++}.scenario.cjs`);
  const state = `const [kept, keys, addon] = [[], new Set(), require('./leak.node')]; let owed = 0;`;
  fs.writeFileSync(file, `${state}\n${host}\nmodule.exports = (_, i) => { ${plant}\nreturn work(i); };`);
  const args = [bin, 'scan', file, '--format', 'json', ...flags];
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd: folder }, (_, stdout) => resolve(JSON.parse(stdout).results[0]));
  });
}

const trials = [];
for (const [name, host] of Object.entries(HOSTS)) {
  const { reach, reason } = await scan(host, '');
  if (!reach) throw new Error(`The ${name} is not clean: ${reason}`);
  const stated = { every: reach.rarestLeak, bytes: reach.smallestBytes, nativeBytes: reach.smallestNativeBytes };
  console.log(`${name}: one object in ${stated.every}, ${stated.bytes} B, or ${stated.nativeBytes} B of native memory`);
  for (const [kind, plant] of Object.entries(KINDS))
    for (let run = 0; run < Number(values.runs); run++)
      if (new RegExp(values.only).test(`${name} ${kind}`)) trials.push({ name, kind, host, plant: plant(stated) });
}

const waiting = [...trials];
async function work() {
  for (let trial = waiting.shift(); trial; trial = waiting.shift()) {
    // The experiments come after a leak has shown, and would only take time here.
    const { verdict, reason } = await scan(trial.host, trial.plant, ['--no-experiments']);
    trial.verdict = verdict;
    if (trial.verdict !== 'leaking') console.log(`${trial.name}, ${trial.kind}: ${verdict}. ${reason}`);
  }
}
await Promise.all(Array.from({ length: Number(values.jobs) }, work));

const count = (some, ...verdicts) => some.filter(({ verdict }) => verdicts.includes(verdict)).length;
console.log('\n| Kind | Scans | Leaking | Inconclusive | Missed |\n| --- | ---: | ---: | ---: | ---: |');
for (const kind of [...Object.keys(KINDS), 'all']) {
  const some = trials.filter((trial) => kind === 'all' || trial.kind === kind);
  const cells = [some.length, count(some, 'leaking'), count(some, 'inconclusive'), count(some, 'clean', 'failed')];
  console.log(`| ${kind} | ${cells.join(' | ')} |`);
}
process.exitCode = count(trials, 'leaking', 'inconclusive') >= 0.95 * trials.length ? 0 : 1;
