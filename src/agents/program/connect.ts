// The preload runs this in each Node process. A launcher, such as npm, loads nothing of ours beyond this module.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import v8 from 'node:v8';
import { unlessThrown } from '../../portable/errors.js';
import { packageRoot } from '../../runtime/own-files.js';
import { type Identity, identityFile, PARENT_VARIABLE } from '../../subjects/program/protocol.js';
import { isKnownLauncher } from '../../subjects/program/start/launchers.js';

const OLDEST_NODE = 20;

const load = createRequire(path.join(packageRoot, 'package.json'));

function mainScript(): string | undefined {
  const [, script] = process.argv;
  if (!script || !path.isAbsolute(script)) return undefined;
  // Follows the link in node_modules/.bin, and finds the file behind `node .`.
  return unlessThrown(() => load.resolve(script)) ?? script;
}

function diagnosticFolder(): string {
  const options = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const [, quoted, bare] = [...options.matchAll(/--diagnostic[-_]dir[= ](?:"(.*?)"|(\S+))/g)].at(-1) ?? [];
  return path.resolve(quoted ?? bare ?? '.');
}

export function connect(folder: string, channel: string): void {
  const script = mainScript();
  if ((script && isKnownLauncher(script)) || process.execArgv.includes('--watch')) return;
  const supported = Number.parseInt(process.versions.node, 10) >= OLDEST_NODE;
  const identity: Identity = {
    pid: process.pid,
    parentPid: Number(process.env[PARENT_VARIABLE]) || undefined,
    script,
    folder: process.cwd(),
    // Only a process with an IPC channel can be a worker, and loading `cluster` fixes its settings.
    clusterId: process.send && (load('node:cluster') as typeof import('node:cluster').default).worker?.id,
    diagnosticFolder: diagnosticFolder(),
    startedAt: Date.now(),
    unsupportedVersion: supported ? undefined : process.version,
  };
  try {
    fs.writeFileSync(path.join(folder, identityFile(process.pid)), v8.serialize(identity));
  } catch {
    // The run is over, or the process belongs to another user. It runs unwatched.
    return;
  }
  if (!supported) return;
  process.env[PARENT_VARIABLE] = String(process.pid);
  const { LeakhoundAgent } = load('./dist/cjs/src/agents/program/agent.js') as typeof import('./agent.js');
  new LeakhoundAgent(folder).connect(channel);
}
