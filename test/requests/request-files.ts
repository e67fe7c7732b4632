import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { readRequests } from '../../src/requests/files/read-requests.js';

/** Writes the files to a new folder, and reads the first of them. */
export function read(files) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'leakhound-requests-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    const isRaw = typeof content === 'string' || Buffer.isBuffer(content);
    fs.writeFileSync(path.join(folder, name), isRaw ? content : JSON.stringify(content));
  }
  return readRequests(path.join(folder, Object.keys(files)[0]));
}
