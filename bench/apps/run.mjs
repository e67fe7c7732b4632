// Builds real applications from npm, and judges each with its planted leak and without, with default settings.
//   node bench/apps/run.mjs [--only TEXT] [--json] [--explore]
// With --explore, leakhound is given no URL and finds the routes by itself.
// Each is installed and built in a temporary folder, which later runs reuse while its files are the same.
import { execSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { globSync } from 'tinyglobby';
import { leakLocation } from '../../dist/modules/src/report/leak-location.js';
import { leadsToFix } from '../leads-to-fix.mjs';

const NEST = { app: 'nest', names: ['onTax', 'Rates'], file: 'src/shop.ts', mark: /onTax/, line: /\.subscribe\(/ };
const FASTIFY = {
  app: 'fastify',
  names: ['Visit', 'identityMap'],
  file: 'app.js',
  mark: /\[\*\]/,
  line: /em\.findOne/,
};
/** `names` must all be in the one finding's title and holders, and `file` is where its annotation must point. */
const CASES = [
  { app: 'next', names: ['Quote', 'recentQuotes'], file: 'lib/quotes.js', mark: /recentQuotes/, line: /\.set\(/ },
  { app: 'nuxt', names: ['onCurrency', 'currency'], file: 'plugins/prices.js', mark: /onCurrency/, line: /watch\(/ },
  NEST,
  { ...NEST, scenario: 'items.scenario.ts' },
  FASTIFY,
  { ...FASTIFY, scenario: 'items.scenario.js' },
];

const { values } = parseArgs({
  options: { only: { type: 'string', default: '' }, json: { type: 'boolean' }, explore: { type: 'boolean' } },
});
const bin = path.resolve(import.meta.dirname, '../../dist/esm/cli/bin.js');
const env = { ...process.env, NEXT_TELEMETRY_DISABLED: '1', NUXT_TELEMETRY_DISABLED: '1', HOST: '127.0.0.1' };

function built(app) {
  const source = path.join(import.meta.dirname, app);
  const hash = createHash('sha256');
  for (const file of globSync('**', { cwd: source, absolute: true }).sort()) hash.update(fs.readFileSync(file));
  const cwd = path.join(os.tmpdir(), `leakhound-bench-${app}-${hash.digest('hex').slice(0, 10)}`);
  if (fs.existsSync(path.join(cwd, 'built'))) return cwd;
  fs.cpSync(source, cwd, { recursive: true });
  execSync('npm ci --no-audit --no-fund && npm run build --if-present', { cwd, env, stdio: ['ignore', 2, 2] });
  fs.writeFileSync(path.join(cwd, 'built'), '');
  return cwd;
}

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function judge({ app, scenario, names, file, ...fix }, leaky) {
  const [cwd, port] = [built(app), await freePort()];
  const load = [
    ...(values.explore ? ['--explore'] : ['--request', `http://127.0.0.1:${port}/items/{i}`]),
    '--',
    'npm',
    'start',
  ];
  const args = [bin, scenario ? 'scan' : 'run', '--format', 'json', ...(scenario ? [scenario] : load)];
  const start = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, args, {
    cwd,
    env: { ...env, PORT: port, VARIANT: leaky ? 'leaky' : 'fixed' },
    encoding: 'utf8',
    maxBuffer: 1e8,
  });
  const seconds = (performance.now() - start) / 1000;
  const { verdict, reason, leaks } = stdout
    ? JSON.parse(stdout).results[0]
    : { verdict: 'failed', reason: stderr, leaks: [] };
  const said = leaks.flatMap(({ title, holders }) => [title, ...holders.map(({ text }) => text)]).join(' | ');
  const places = leaks.map((leak) => leakLocation(leak, { name: '' })?.file);
  const right = verdict === (leaky ? 'leaking' : 'clean');
  const isNamed = leaks.length === 1 && names.every((name) => said.includes(name)) && places[0] === file;
  const explained = right && (!leaky || (isNamed && leadsToFix(leaks, fix, cwd)));
  const row = { name: `${app} (${args[1]})`, leaky, verdict, right, isNamed, explained, seconds };
  const fault = `${verdict}, ${leaks.length} findings at ${places}: ${said || reason}`;
  console.error(row.name, leaky ? 'leaky' : 'clean', `${seconds.toFixed(1)} s`, row.explained ? 'ok' : fault);
  return row;
}

const rows = [];
for (const each of CASES.filter(
  ({ app, scenario }) => new RegExp(values.only).test(app) && !(values.explore && scenario),
)) {
  for (const leaky of [true, false]) rows.push(await judge(each, leaky));
}
if (values.json) console.log(JSON.stringify(rows));
else {
  console.log(
    '| Application | Variant | Verdict | One finding, in its own names and file | Time |\n|---|---|---|---|--:|',
  );
  for (const { name, leaky, verdict, explained, seconds } of rows) {
    const named = leaky ? (explained ? 'yes' : 'no') : '';
    console.log(`| ${name} | ${leaky ? 'leaky' : 'clean'} | ${verdict} | ${named} | ${seconds.toFixed(0)} s |`);
  }
}
process.exitCode = rows.every((row) => row.explained) ? 0 : 1;
