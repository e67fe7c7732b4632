import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll } from 'vitest';
import { root } from '../support/cli.js';

const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'test-install-')));
afterAll(() => fs.rmSync(folder, { recursive: true }));

export const npm = (cwd, ...args) =>
  execFileSync('npm', [...args, '--ignore-scripts', '--silent'], { cwd, encoding: 'utf8' }).trim();

/** A folder with these files, which is removed after the file's tests. */
export function newFolder(files = {}) {
  const cwd = fs.mkdtempSync(path.join(folder, 'project-'));
  for (const [name, text] of Object.entries({ 'package.json': '{ "private": true }', ...files }))
    fs.writeFileSync(path.join(cwd, name), text);
  return cwd;
}

/** Returns the tarball. It is made from a copy without the build script, which would run while other tests use the build. */
export function pack() {
  const { scripts: _, ...manifest } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  const cwd = newFolder({ 'package.json': JSON.stringify(manifest) });
  for (const entry of manifest.files.filter((name) => !name.startsWith('!')))
    fs.cpSync(path.join(root, entry), path.join(cwd, entry), { recursive: true });
  return path.join(cwd, npm(cwd, 'pack'));
}

/** Installs a package by itself, and returns one of its files. */
export function tool(specifier, file) {
  const cwd = newFolder();
  npm(cwd, 'install', `tool@npm:${specifier}`, '--prefer-offline');
  return path.join(cwd, 'node_modules/tool', file);
}
