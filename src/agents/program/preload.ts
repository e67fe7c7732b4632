// Loaded by `--require` into every Node process and thread under `leakhound run`. It is built into a single file,
// because under the permission model that may be the only one of ours that can be read.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { packageRoot } from '../../runtime/own-files.js';
import { CHANNEL_VARIABLE, FOLDER_VARIABLE } from '../../subjects/program/protocol.js';
import { hasNodeFlag, lackOfPermission } from '../../subjects/program/start/permissions.js';
import { restartWithEnvFile } from './env-file.js';

function start(folder: string, channel: string): void {
  const options = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const lack = lackOfPermission(options, { packageRoot, temporaryFolder: path.dirname(folder), hasFlag: hasNodeFlag });
  if (lack) {
    fs.writeSync(2, `leakhound: ${lack}\n`);
    return;
  }
  restartWithEnvFile();
  const load = createRequire(path.join(packageRoot, 'package.json'));
  (load('./dist/cjs/src/agents/program/connect.js') as typeof import('./connect.js')).connect(folder, channel);
}

const { [FOLDER_VARIABLE]: folder, [CHANNEL_VARIABLE]: channel } = process.env;
if (isMainThread && folder && channel) start(folder, channel);
