import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import v8 from 'node:v8';
import { isRecord, readJson } from '../input/read-text.js';
import { InputError } from '../portable/errors.js';
import { builtFile } from '../runtime/own-files.js';
import { checkConfig } from './check-config.js';
import type { Settings } from './config.js';
import type { ConfigReply } from './config-child.js';

const CONFIG_NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs', 'json'].map((ending) => `leakhound.config.${ending}`);
/** This timeout only guards against a hang: a config loads in well under a second. */
const LOAD_TIMEOUT_MS = 60_000;

/**
 * Evaluates a config module in a child process, so that this call is synchronous, works inside Jest, and leaves no
 * compiler, timer or output of the config in a process that is being measured.
 */
function evaluateModule(file: string, compile = file.endsWith('ts')): unknown {
  const child = spawnSync(
    process.execPath,
    [builtFile('src/project/config-child.js'), file, compile ? 'compile' : 'native'],
    {
      stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
      timeout: LOAD_TIMEOUT_MS,
    },
  );
  const bytes = child.output?.[3];
  const reply: ConfigReply = bytes?.length
    ? v8.deserialize(bytes)
    : { problem: child.error?.message ?? `It ended the process while loading.\n${child.stderr}`.trim() };
  // The retry needs a new process, because Node caches a failed import.
  if ('problem' in reply && reply.compilingMayHelp && !compile) return evaluateModule(file, true);
  if ('problem' in reply) throw new InputError('BAD_CONFIG', `Cannot load ${file}: ${reply.problem}`);
  return reply.config;
}

function packageKey(file: string): unknown {
  try {
    const manifest = readJson(file, 'the package file');
    return isRecord(manifest) ? manifest.leakhound : undefined;
  } catch (error) {
    // A broken package.json is an error only if it appears to contain our config.
    if (/"leakhound"\s*:\s*\{/.test(fs.readFileSync(file, 'latin1'))) throw error;
    return undefined;
  }
}

export const isModuleConfig = (file: string): boolean => /\.[cm]?[jt]s$/.test(file);

function readConfig(file: string, root: string): Settings {
  let config: unknown;
  if (path.basename(file) === 'package.json') config = packageKey(file);
  else config = isModuleConfig(file) ? evaluateModule(file) : readJson(file, 'the config');
  return { root, file, ...checkConfig(config, file, path.dirname(file)) };
}

/** Finds the nearest config, searching no higher than the top of the package or the repository. */
export function findConfig(folder: string): string | undefined {
  const found = CONFIG_NAMES.map((name) => path.join(folder, name)).filter((file) => fs.existsSync(file));
  const manifest = path.join(folder, 'package.json');
  const isPackage = fs.existsSync(manifest);
  if (isPackage && packageKey(manifest) !== undefined) found.push(manifest);
  if (found.length > 1) {
    const names = found.map((file) => path.basename(file)).join(' and ');
    throw new InputError(
      'BAD_CONFIG',
      `${folder} has more than one config: ${names}. Keep one, or choose with --config.`,
    );
  }
  const parent = path.dirname(folder);
  if (found.length > 0 || isPackage || parent === folder || fs.existsSync(path.join(folder, '.git'))) return found[0];
  return findConfig(parent);
}

/** Loads the settings from `configFile`, or else from the nearest config, whose folder is then the project's root. */
export function loadSettings(cwd = process.cwd(), configFile?: string): Settings {
  if (configFile !== undefined) {
    const file = path.resolve(cwd, configFile);
    if (!fs.existsSync(file))
      throw new InputError('BAD_CONFIG', `Cannot read the config ${file}: there is no such file.`);
    return readConfig(file, cwd);
  }
  const file = findConfig(cwd);
  return file ? readConfig(file, path.dirname(file)) : { root: cwd, ignore: [] };
}
