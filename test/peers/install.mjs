// The peers bring 90 MB and a native addon, so they are a package of their own, installed when first needed.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

export const peersFolder = import.meta.dirname;

const npm = (args, env = {}) =>
  execFileSync('npm', args, { cwd: peersFolder, env: { ...process.env, ...env }, shell: process.platform === 'win32' });

export function installPeers() {
  if (!fs.existsSync(path.join(peersFolder, 'node_modules/.package-lock.json'))) npm(['ci', '--ignore-scripts']);
}

/** Builds the addon unless it already loads in this version of Node. */
export function buildHeapdump() {
  if (spawnSync(process.execPath, ['-e', 'require("heapdump")'], { cwd: peersFolder }).status === 0) return;
  // Headers that came with this Node spare a download, and win over a setting made for another.
  const prefix = path.resolve(process.execPath, '../..');
  const headers = fs.existsSync(path.join(prefix, 'include/node/node.h')) ? { npm_config_nodedir: prefix } : {};
  npm(['rebuild', 'heapdump'], {
    ...headers,
    PATH: path.dirname(process.execPath) + path.delimiter + process.env.PATH,
  });
}
