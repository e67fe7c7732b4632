import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const here = import.meta.dirname;
const root = path.resolve(here, '../..');
export const modules = path.join(here, 'node_modules');

/** Of the runners in use, or with `oldest` or `newest` of those versions. */
export const modulesOf = (versions = '.') => path.join(here, versions, 'node_modules');

/** Test files run side by side, so each installs in a folder of its own and the first to finish moves it in. */
export function installRunners(versions = '.') {
  const target = modulesOf(versions);
  if (fs.existsSync(target)) return;
  const cwd = fs.mkdtempSync(path.join(root, 'node_modules/.runners-'));
  try {
    for (const file of ['package.json', 'package-lock.json', '.npmrc'])
      fs.copyFileSync(path.join(here, versions, file), path.join(cwd, file));
    execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit'], { cwd, shell: process.platform === 'win32' });
    if (!fs.existsSync(target)) fs.renameSync(path.join(cwd, 'node_modules'), target);
  } catch (error) {
    if (!fs.existsSync(target)) throw error;
  } finally {
    fs.rmSync(cwd, { recursive: true, force: true });
  }
}

/** A folder with the runners and a copy of the package: they would compile a linked one as the project's own code. */
export function makeProject(files, versions = '.') {
  const modules = modulesOf(versions);
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'test-project-')));
  const own = path.join(folder, 'node_modules/leakhound');
  for (const part of ['dist/esm', 'dist/cjs', 'dist/html', 'dist/page', 'schema', 'package.json'])
    fs.cpSync(path.join(root, part), path.join(own, part), { recursive: true });
  const { dependencies } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  const link = (from, name, into) => {
    fs.mkdirSync(path.dirname(path.join(into, 'node_modules', name)), { recursive: true });
    fs.symlinkSync(path.join(from, name), path.join(into, 'node_modules', name), 'junction');
  };
  for (const name of Object.keys(dependencies)) link(path.join(root, 'node_modules'), name, own);
  // Mocha looks for what --require names from its own real folder.
  if (fs.existsSync(path.join(modules, 'mocha')))
    fs.cpSync(path.join(modules, 'mocha'), path.join(folder, 'node_modules/mocha'), { recursive: true });
  for (const name of fs.readdirSync(modules)) if (!/^(\.|mocha$)/.test(name)) link(modules, name, folder);
  for (const [name, text] of Object.entries({ 'package.json': '{}', ...files }))
    fs.writeFileSync(path.join(folder, name), text);
  return folder;
}
