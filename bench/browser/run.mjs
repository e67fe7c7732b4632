// Judges each app of apps/ with its leak and without it, by leakhound and by its rivals, all with default settings.
//   node bench/browser/run.mjs [--tools leakhound,memlab,fuite] [--only PATTERN] [--browser PATH] [--development]
import { execFile, execSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';

const { values } = parseArgs({
  options: {
    tools: { type: 'string', default: 'leakhound,memlab,fuite' },
    only: { type: 'string', default: '' },
    browser: { type: 'string', default: '/usr/bin/chromium' },
    development: { type: 'boolean', default: false },
  },
});
process.chdir(import.meta.dirname);
if (!fs.existsSync('node_modules')) execSync('npm ci --ignore-scripts', { stdio: 'ignore' });
const { serve } = await import('./serve.mjs');

const said = (streams, pattern, leaking) => {
  const answer = pattern.exec(streams.join(''))?.[1];
  if (answer === undefined) console.error(streams.map((text) => text.slice(-1000)).join(''));
  return answer === undefined ? 'failed' : leaking.test(answer) ? 'leaking' : 'clean';
};
const TOOLS = {
  leakhound: {
    args: () => ['../../dist/esm/cli/bin.js', 'scan', 'scenario.mjs', '--browser', values.browser, '--format', 'json'],
    verdict: ([stdout]) => JSON.parse(stdout).verdict,
  },
  memlab: {
    args: (_, folder) => [
      ...['node_modules/memlab/bin/memlab', 'run', '--scenario', 'rivals/memlab.cjs'],
      ...['--chromium-binary', values.browser, '--work-dir', folder],
    ],
    verdict: (output) => said(output, /MemLab found (\d+) leak/, /^[1-9]/),
  },
  fuite: {
    args: (url) => [
      ...['node_modules/fuite/src/cli.js', url, '--scenario', 'rivals/fuite.mjs'],
      ...(process.getuid?.() === 0 ? ['--browser-arg=--no-sandbox'] : []),
    ],
    verdict: (output) => said(output, /Leak detected: (\w+)/, /Yes/),
  },
};

async function judge(tool, url) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'browser-bench-'));
  const env = { ...process.env, APP_URL: url, PUPPETEER_EXECUTABLE_PATH: values.browser, FORCE_COLOR: '0' };
  const start = performance.now();
  const output = await new Promise((resolve) =>
    execFile(process.execPath, TOOLS[tool].args(url, folder), { env, maxBuffer: 1e8 }, (_, ...both) => resolve(both)),
  );
  const seconds = (performance.now() - start) / 1000;
  fs.rmSync(folder, { recursive: true, force: true });
  return { verdict: TOOLS[tool].verdict(output), seconds };
}

const tools = values.tools.split(',');
const apps = fs.readdirSync('apps').map((file) => path.parse(file).name);
const rows = [];
for (const app of apps.filter((name) => new RegExp(values.only).test(name))) {
  for (const fixed of [false, true]) {
    const server = await serve(app, { fixed, development: values.development });
    for (const tool of tools) {
      const { verdict, seconds } = await judge(tool, server.url);
      const right = verdict === (fixed ? 'clean' : 'leaking');
      console.error(app, fixed ? 'fixed' : 'leaky', tool, `${seconds.toFixed(1)} s`, right ? 'ok' : verdict);
      rows.push({ tool, fixed, right, seconds });
    }
    server.close();
  }
}

console.log('| Tool | Leaks found | Fixed apps passed | Median | Slowest |\n|---|--:|--:|--:|--:|');
for (const tool of tools) {
  const own = rows.filter((row) => row.tool === tool).sort((a, b) => a.seconds - b.seconds);
  const share = (group) => `${group.filter(({ right }) => right).length} of ${group.length}`;
  const shares = [false, true].map((fixed) => share(own.filter((row) => row.fixed === fixed)));
  const times = [own[own.length >> 1], own.at(-1)].map(({ seconds }) => `${seconds.toFixed(1)} s`);
  console.log(`| ${[tool, ...shares, ...times].join(' | ')} |`);
}
process.exitCode = rows.every(({ tool, right }) => right || tool !== 'leakhound') ? 0 : 1;
