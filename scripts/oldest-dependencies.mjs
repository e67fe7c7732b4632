// Installs the oldest version that each range in `dependencies` allows, so that the tests can be run against those.
// Usage: node scripts/oldest-dependencies.mjs && npm test. `npm ci` puts the locked versions back.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';

const cwd = new URL('..', import.meta.url);
const { dependencies } = JSON.parse(fs.readFileSync(new URL('package.json', cwd), 'utf8'));
const oldest = Object.entries(dependencies).map(([name, range]) => `${name}@${range.replace(/^[\^~]/, '')}`);
execFileSync('npm', ['install', '--no-save', '--ignore-scripts', ...oldest], {
  cwd,
  stdio: 'inherit',
  shell: process.platform === 'win32',
});
