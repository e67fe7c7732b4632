// Node takes NODE_OPTIONS from an --env-file only if the environment has none, and ours is there to load the preload.
// Loaders and heap limits cannot be added to a running process, so it is started again with both.
import fs from 'node:fs';
import util from 'node:util';

/** What `Channel.open` sets when the user has no NODE_OPTIONS. */
const ONLY_OURS = /^--require "(?:[^"\\]|\\.)*"$/;

function optionsOfEnvFiles(execArgv: readonly string[]): string | undefined {
  const files = execArgv.flatMap((argument, at) => {
    const [flag, given = execArgv[at + 1]] = argument.split(/=(.*)/s);
    return /^--env-file(-if-exists)?$/.test(flag) && fs.existsSync(given) ? given : [];
  });
  const values = files.map((file) => Reflect.get(util.parseEnv(fs.readFileSync(file, 'utf8')), 'NODE_OPTIONS'));
  return values.findLast((value) => value !== undefined);
}

/** If the process has lost NODE_OPTIONS from an env file, runs it again with them, and never returns. */
export function restartWithEnvFile(): void {
  const { NODE_OPTIONS = '' } = process.env;
  const lost = ONLY_OURS.test(NODE_OPTIONS) && optionsOfEnvFiles(process.execArgv);
  if (!lost) return;
  const channel = (process.channel as { fd?: number } | undefined)?.fd;
  const env = { ...process.env, NODE_OPTIONS: `${NODE_OPTIONS} ${lost}`, NODE_CHANNEL_FD: channel && '3' };
  // Ctrl+C reaches the whole group, and this process has to outlast the program's own shutdown.
  process.on('SIGINT', () => {});
  const { status, signal, error } = process
    .getBuiltinModule('node:child_process')
    .spawnSync(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
      env: env as NodeJS.ProcessEnv,
      stdio: [0, 1, 2, ...(channel ? [channel] : [])],
    });
  if (error) throw error;
  if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
  process.exit(status ?? 1);
}
