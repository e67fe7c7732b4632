import { spawn } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';

export const root = path.resolve(import.meta.dirname, '../..');
export const bin = path.join(root, 'dist/esm/cli/bin.js');

/** Starts Node. `done` resolves to its exit status and output; `printed(text)` once either stream has the text. */
export function startNode(args, { cwd = root, env = {}, input = undefined } = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(VITEST|FORCE_COLOR|GITHUB_|CI$|NODE_EXTRA_CA_CERTS)/.test(name),
  );
  const child = spawn(process.execPath, args, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
      child.emit('output');
    });
  }
  child.stdin.on('error', () => {}).end(input);
  const done = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...output })));
  const printed = (pattern) =>
    new Promise((resolve, reject) => {
      const check = () => {
        const match = (output.stdout + output.stderr).match(pattern);
        if (match) resolve(match);
      };
      child.on('output', check);
      check();
      done.then(() => reject(new Error(`ended without printing ${pattern}:\n${output.stdout}${output.stderr}`)));
    });
  return { child, done, printed };
}

export const runNode = (args, options = {}) => startNode(args, options).done;
export const startCli = (args, options = {}) => startNode([bin, ...args], options);
export const runCli = (args, options = {}) => startCli(args, options).done;

/** A folder with these files in which `leakhound` resolves to the build. Removed when the test ends. */
export function tempProject(files = {}, onFinished = onTestFinished) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'test-project-')));
  onFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  fs.mkdirSync(path.join(folder, 'node_modules'));
  fs.symlinkSync(root, path.join(folder, 'node_modules/leakhound'), 'junction');
  for (const [name, content] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), content);
  }
  return folder;
}
