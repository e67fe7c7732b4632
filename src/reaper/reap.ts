import { spawnSync } from 'node:child_process';
import fs from 'node:fs';

export interface Charge {
  /** A process that leads its own group. It is killed with all that it started. */
  pid?: number;
  folder?: string;
}

export function reap({ pid, folder }: Charge): void {
  try {
    if (pid !== undefined && process.platform === 'win32') spawnSync('taskkill', ['/pid', String(pid), '/t', '/f']);
    else if (pid !== undefined) process.kill(-pid, 'SIGKILL');
  } catch {
    // The group has ended by itself.
  }
  // A process that was just killed may have had one more file to create.
  if (folder !== undefined) fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
