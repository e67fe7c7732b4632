import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const here = import.meta.dirname;
const root = path.resolve(here, '../..');
export const modules = path.join(here, 'node_modules');

export function installRunners() {
  if (fs.existsSync(path.join(modules, '.package-lock.json'))) return;
  execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit'], { cwd: here, shell: process.platform === 'win32' });
}

/** A folder with the runners and a copy of the package: they would compile a linked one as the project's own code. */
export function makeProject(files) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'test-project-')));
  const own = path.join(folder, 'node_modules/leakhound');
  for (const part of ['dist', 'package.json'])
    fs.cpSync(path.join(root, part), path.join(own, part), { recursive: true });
  const { dependencies } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  const link = (from, name, into) => {
    fs.mkdirSync(path.dirname(path.join(into, 'node_modules', name)), { recursive: true });
    fs.symlinkSync(path.join(from, name), path.join(into, 'node_modules', name), 'junction');
  };
  for (const name of Object.keys(dependencies)) link(path.join(root, 'node_modules'), name, own);
  // Mocha looks for what --require names from its own real folder.
  fs.cpSync(path.join(modules, 'mocha'), path.join(folder, 'node_modules/mocha'), { recursive: true });
  for (const name of fs.readdirSync(modules)) if (!/^(\.|mocha$)/.test(name)) link(modules, name, folder);
  for (const [name, text] of Object.entries({ 'package.json': '{}', ...files }))
    fs.writeFileSync(path.join(folder, name), text);
  return folder;
}
