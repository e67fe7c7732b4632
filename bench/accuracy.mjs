// Judges programs whose verdict is known, with default settings, and counts the right answers.
//   node bench/accuracy.mjs [--set packages|reports|apps|fixtures]... [--runs N] [--only PATTERN] [--jobs N]
//                           [--no-snapshots]
// Without --set it takes every program under bench/.
import { execFile, execSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { globSync } from 'tinyglobby';
import { leadsToFix } from './leads-to-fix.mjs';
import { median } from './median.mjs';
import { FIXES } from './programs/fixes.mjs';

const SCENARIOS = {
  packages: 'bench/programs/{pairs,clean}/*.scenario.mjs',
  reports: 'bench/programs/reports/*.scenario.mjs',
  fixtures: 'fixtures/**/*.scenario.*',
};

const { values } = parseArgs({
  options: {
    set: { type: 'string', multiple: true, default: ['packages', 'reports', 'apps'] },
    runs: { type: 'string', default: '1' },
    only: { type: 'string', default: '' },
    jobs: { type: 'string', default: '1' },
    'no-snapshots': { type: 'boolean', default: false },
  },
});
const root = path.resolve(import.meta.dirname, '..');

function fail(message) {
  console.error(message);
  process.exit(2);
}

function install() {
  const cwd = path.join(root, 'bench/programs');
  const stamp = path.join(cwd, 'node_modules/.installed');
  const lock = fs.readFileSync(path.join(cwd, 'package-lock.json'), 'utf8');
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === lock) return;
  // The one package here whose addon does not come in a package of its own.
  execSync('npm ci && npm rebuild better-sqlite3 --ignore-scripts=false', { cwd, stdio: ['ignore', 2, 2] });
  fs.writeFileSync(stamp, lock);
}

/** A program whose first line ends with `Expect: NAME` leaks unless VARIANT is `fixed`. Its finding must have NAME. */
function variantsOf(file) {
  const named = /Expect: (.+)/.exec(fs.readFileSync(path.join(root, file), 'utf8'))?.[1];
  return named ? [true, false].map((leaky) => ({ file, leaky, named })) : [{ file, leaky: file.includes('/leaky.') }];
}

function scan({ file, leaky, named = '' }) {
  const args = [path.join(root, 'dist/esm/cli/bin.js'), 'scan', file, '--format', 'json'];
  if (values['no-snapshots']) args.push('--no-snapshots');
  const env = { ...process.env, VARIANT: leaky ? 'leaky' : 'fixed' };
  const start = performance.now();
  return new Promise((resolve) => {
    execFile(process.execPath, args, { cwd: root, env, maxBuffer: 1e8 }, (_, stdout, stderr) => {
      const seconds = (performance.now() - start) / 1000;
      const { verdict, reason, leaks } = stdout
        ? JSON.parse(stdout).results[0]
        : { verdict: 'failed', reason: stderr, leaks: [] };
      const said = leaks.flatMap(({ title, holders }) => [title, ...holders.map(({ text }) => text)]).join(' | ');
      const right = verdict === (leaky ? 'leaking' : 'clean');
      const fix = FIXES[path.basename(file, '.scenario.mjs')];
      const isNamed = right && (!leaky || (leaks.length === 1 && said.includes(named)));
      const explained = isNamed && (!leaky || !fix || leadsToFix(leaks, fix, root));
      const lines = leaks.flatMap(({ addedAt, createdAt }) => (addedAt ?? createdAt ?? []).slice(0, 1));
      const fault = `${verdict}, ${leaks.length} findings: ${said || reason} at ${lines.map(({ file, line }) => `${file}:${line}`)}`;
      console.error(file, leaky ? 'leaky' : 'clean', `${seconds.toFixed(1)} s`, explained ? 'ok' : fault);
      resolve({ name: file, leaky, verdict, right, isNamed, explained, seconds });
    });
  });
}

async function scanAll(set) {
  const files = globSync(SCENARIOS[set], { cwd: root }).filter((file) => new RegExp(values.only).test(file));
  if (set !== 'fixtures' && files.length > 0) install();
  const queue = files.sort().flatMap(variantsOf);
  const rows = [];
  const work = async () => {
    while (queue.length > 0) rows.push(await scan(queue.shift()));
  };
  await Promise.all(Array.from({ length: Number(values.jobs) }, work));
  return rows;
}

function judgeApps() {
  const args = [path.join(root, 'bench/apps/run.mjs'), '--json', '--only', values.only];
  const { stdout } = spawnSync(process.execPath, args, { stdio: ['ignore', 'pipe', 2], encoding: 'utf8' });
  return stdout ? JSON.parse(stdout) : fail('The applications could not be built.');
}

function tableRow(label, rows) {
  const [leaking, clean] = [true, false].map((leaky) => rows.filter((row) => row.leaky === leaky));
  const share = (group, key) => `${group.filter((row) => row[key]).length} of ${group.length}`;
  const times = [leaking, clean].map((group) =>
    group.length > 0 ? `${median(group.map((row) => row.seconds)).toFixed(1)} s` : '',
  );
  const cells = [
    label,
    ...['right', 'isNamed', 'explained'].map((key) => share(leaking, key)),
    share(clean, 'right'),
    ...times,
  ];
  return `| ${cells.join(' | ')} |`;
}

for (const set of values.set) if (set !== 'apps' && !Object.hasOwn(SCENARIOS, set)) fail(`There is no set "${set}".`);
const bySet = new Map(values.set.map((set) => [set, []]));
for (let run = 0; run < Number(values.runs); run++) {
  for (const [set, rows] of bySet) rows.push(...(set === 'apps' ? judgeApps() : await scanAll(set)));
}
const all = [...bySet.values()].flat();
if (all.length === 0) fail('No program was judged: check --only, --runs and --jobs.');

console.log('| Programs | Leaks found | Holder named | Explained | Clean passed | Median, leaking | Median, clean |');
console.log('|---|--:|--:|--:|--:|--:|--:|');
for (const [set, rows] of bySet) if (rows.length > 0) console.log(tableRow(set, rows));
console.log(`${tableRow('all', all)}\n`);
const misses = all.filter((row) => !row.explained);
for (const { name, leaky, verdict, right } of misses) {
  console.log(`- ${name}, ${leaky ? 'leaky' : 'clean'}: ${right ? 'found, but not explained' : verdict}`);
}
process.exitCode = misses.length > 0 ? 1 : 0;
