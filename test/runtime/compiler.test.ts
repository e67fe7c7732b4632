import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { root, runNode, tempProject } from '../support/cli.js';

/** V8 says which compilers are on. Whether it flushes bytecode shows only in the hash of its flags. */
const PROBE = `import v8 from 'node:v8';
import { freezeCompiler } from '${pathToFileURL(path.join(root, 'dist/modules/src/runtime/memory/compiler.js'))}';
function flushes() {
  const before = v8.cachedDataVersionTag();
  v8.setFlagsFromString('--no-flush-bytecode');
  const wasOn = v8.cachedDataVersionTag() !== before;
  if (wasOn) v8.setFlagsFromString('--flush-bytecode');
  return wasOn;
}
const read = () => [%IsTurbofanEnabled(), %IsMaglevEnabled(), %IsSparkplugEnabled(), flushes()];
if (process.argv[2]) v8.setFlagsFromString(process.argv[2]);
const states = [read()];
for (const freeze of [true, true, false, false, false]) {
  freezeCompiler(freeze);
  states.push(read());
}
console.log(JSON.stringify(states));`;

test.each([
  ['probe.js'],
  ['--maglev probe.js'],
  ['--no-maglev --no-flush-bytecode probe.js'],
  ['--no-opt probe.js'],
  ['--no-sparkplug probe.js'],
  ['probe.js --no-sparkplug'],
])('the last thaw gives each flag the value that it had: node %s', async (args) => {
  const cwd = tempProject({ 'probe.js': PROBE });
  const { stdout, stderr } = await runNode(['--allow-natives-syntax', ...args.split(' ')], { cwd });
  expect(stderr).toBe('');
  const [before, ...later] = JSON.parse(stdout);
  const off = [false, false, false, false];
  expect(before).toContain(true);
  expect(later).toEqual([off, off, off, before, before]);
});
