// Scans programs whose verdict is known, with default settings, and counts the right answers.
//   node bench/accuracy.mjs [--set fixtures|packages] [--runs N] [--only TEXT] [--jobs N]
import { execFile, execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { globSync } from 'tinyglobby';

const { values } = parseArgs({
  options: {
    set: { type: 'string', default: 'packages' },
    runs: { type: 'string', default: '1' },
    only: { type: 'string', default: '' },
    jobs: { type: 'string', default: '1' },
  },
});
const root = path.resolve(import.meta.dirname, '..');
const programs = path.join(root, 'bench/programs');

function fixtureCases() {
  return globSync('fixtures/**/*.scenario.*', { cwd: root }).map((file) => ({ file, leaky: file.includes('/leaky.') }));
}

/** Each of the pairs leaks unless VARIANT is `fixed`. Its first line ends with a name that a holder must have. */
function packageCases() {
  if (!fs.existsSync(path.join(programs, 'node_modules'))) execSync('npm ci', { cwd: programs, stdio: 'ignore' });
  return globSync('bench/programs/*/*.scenario.mjs', { cwd: root }).flatMap((file) => {
    const named = /Expect: (.+)/.exec(fs.readFileSync(path.join(root, file), 'utf8'))?.[1];
    return named
      ? [
          { file, leaky: true, named },
          { file, leaky: false },
        ]
      : [{ file, leaky: false }];
  });
}

function scan({ file, leaky, named = '' }) {
  const args = [path.join(root, 'dist/esm/cli/bin.js'), 'scan', file, '--format', 'json'];
  const env = { ...process.env, VARIANT: leaky ? 'leaky' : 'fixed' };
  const start = performance.now();
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd: root, env, maxBuffer: 1e8 }, (_, stdout) => {
      const seconds = (performance.now() - start) / 1000;
      const [{ verdict, reason, leaks }] = JSON.parse(stdout).results;
      const held = leaks.flatMap((leak) => leak.holders.map((holder) => holder.text)).join(' | ');
      const right = verdict === (leaky ? 'leaking' : 'clean');
      const explained = right && leaks.length <= 2 && held.includes(named);
      const fault = explained ? '' : `${verdict}, ${leaks.length} findings: ${held || reason}`;
      console.error(file, leaky ? 'leaky' : 'clean', `${seconds.toFixed(1)} s`, fault || 'ok');
      resolve({ leaky, right, explained, seconds });
    });
  });
}

const cases = (values.set === 'fixtures' ? fixtureCases() : packageCases())
  .filter(({ file }) => new RegExp(values.only).test(file))
  .sort((a, b) => a.file.localeCompare(b.file));
const queue = Array.from({ length: Number(values.runs) }, () => cases).flat();
const rows = [];
await Promise.all(
  Array.from({ length: Number(values.jobs) }, async () => {
    while (queue.length > 0) rows.push(await scan(queue.shift()));
  }),
);

console.log(
  '| Programs | Right verdict | And the holder named, in at most two findings | Median | Slowest |\n|---|--:|--:|--:|--:|',
);
for (const leaky of [true, false]) {
  const group = rows.filter((row) => row.leaky === leaky).sort((a, b) => a.seconds - b.seconds);
  if (group.length === 0) continue;
  const share = (key) => `${group.filter((row) => row[key]).length} of ${group.length}`;
  const times = [group[group.length >> 1], group.at(-1)].map(({ seconds }) => `${seconds.toFixed(1)} s`);
  console.log(
    `| ${leaky ? 'Leaking' : 'Clean'} | ${share('right')} | ${leaky ? share('explained') : ''} | ${times.join(' | ')} |`,
  );
}
process.exitCode = rows.every((row) => row.explained) ? 0 : 1;
