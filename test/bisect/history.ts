import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { startCli, tempProject } from '../support/cli.js';
import { BRIEF } from '../support/scan.js';

export const SCAN = ['scan', ...BRIEF, '--no-experiments'];
export const SCENARIO = "import { handle } from './app.js';\nexport default (_, i) => handle(i);\n";
export const CLEAN = 'export function handle(i) { return i; }\n';
export const BROKEN = 'oops(\n';

/** A module whose `handle` keeps an instance of each class in the array of the given name. */
export function leaking(classes = { Order: 'orders' }) {
  const entries = Object.entries(classes);
  const declarations = entries.map(([name, list]) => `class ${name} { id = 1; }\nconst ${list} = [];\n`);
  const pushes = entries.map(([name, list]) => `  ${list}.push(new ${name}());\n`);
  return `${declarations.join('')}export function handle() {\n${pushes.join('')}}\n`;
}

/** An empty repository, with a temporary folder of its own for leakhound. */
export function repository() {
  const outer = tempProject();
  fs.rmSync(path.join(outer, 'node_modules'), { recursive: true });
  const [top, temporary] = ['repo', 'tmp'].map((name) => path.join(outer, name));
  for (const folder of [top, temporary]) fs.mkdirSync(folder);
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  const git = (...args) =>
    execFileSync('git', [...identity, ...args], { cwd: top, encoding: 'utf8', stdio: 'pipe' }).trim();
  git('init', '-b', 'main');
  const write = (files) => {
    for (const [name, text] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(path.join(top, name)), { recursive: true });
      fs.writeFileSync(path.join(top, name), text);
    }
  };
  const commit = (subject, files = {}) => {
    write(files);
    git('add', '-A');
    git('commit', '--allow-empty', '-m', subject);
    return git('rev-parse', 'HEAD');
  };
  const start = (args, { cwd = '.', env = {} } = {}) =>
    startCli(['bisect', ...args], { cwd: path.join(top, cwd), env: { TMPDIR: temporary, ...env } });
  const bisect = async (args, options = {}) => {
    const run = await start(['--format', 'json', ...args], options).done;
    if (!run.stdout) throw new Error(`no answer (exit ${run.code}): ${run.stderr}`);
    return { ...run, answer: JSON.parse(run.stdout) };
  };
  /** Every file of the checkout and of .git, with its content. */
  const contents = () =>
    fs
      .readdirSync(top, { recursive: true })
      .sort()
      .map((name) => [
        name,
        fs.lstatSync(path.join(top, name)).isFile() && fs.readFileSync(path.join(top, name), 'latin1'),
      ]);
  const leftovers = () => fs.readdirSync(temporary).filter((name) => name.startsWith('leakhound'));
  return { top, git, write, commit, start, bisect, contents, leftovers };
}
