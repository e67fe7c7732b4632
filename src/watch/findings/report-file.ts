// The report on disk. It is replaced in one step, so whatever kills the process leaves a whole report behind.
import cluster from 'node:cluster';
import fs from 'node:fs/promises';
import path from 'node:path';
import { threadId } from 'node:worker_threads';
import { errorMessage } from '../../portable/errors.js';
import type { Report } from '../../result/result.js';
import { logNotice } from '../log.js';

function withSuffix(file: string, suffix: string): string {
  const extension = path.extname(file);
  return `${file.slice(0, file.length - extension.length)}${suffix}${extension}`;
}

/** Each worker of a cluster or of PM2, and each thread, has a file of its own. */
function ownFile(output: string): string {
  const isOneOfMany = cluster.isWorker || process.env.pm_id !== undefined || process.send !== undefined;
  return withSuffix(
    path.resolve(output),
    `${isOneOfMany ? `.${process.pid}` : ''}${threadId > 0 ? `.thread-${threadId}` : ''}`,
  );
}

export class LeakhoundReportFile {
  readonly #written = new Set<string>();
  #hasFailed = false;

  async write(output: string, report: Report): Promise<void> {
    const file = ownFile(output);
    const temporary = `${file}.${process.pid}.tmp`;
    try {
      if (!this.#written.has(file)) await this.#keepEarlier(file);
      const existing = await fs.stat(file).catch(() => undefined);
      if (existing && !existing.isFile()) throw new Error('it is not a regular file');
      await fs.writeFile(temporary, `${JSON.stringify(report, undefined, 2)}\n`, { flush: true });
      await fs.rename(temporary, file);
    } catch (error) {
      await fs.rm(temporary, { force: true }).catch(() => {});
      if (!this.#hasFailed)
        logNotice(`The report could not be written to ${file}, so findings are only logged: ${errorMessage(error)}`);
      this.#hasFailed = true;
    }
  }

  /** The findings of a process that was killed must survive its restart, and a file that is no report must stay. */
  async #keepEarlier(file: string): Promise<void> {
    await fs.mkdir(path.dirname(file), { recursive: true });
    const isFile = (await fs.stat(file).catch(() => undefined))?.isFile();
    const earlier = isFile ? await fs.readFile(file, 'utf8') : '';
    if (earlier !== '' && !/^\{\s*"schemaVersion"/.test(earlier)) throw new Error('it exists, and is not a report');
    if (earlier.includes('"fingerprint"')) await fs.rename(file, withSuffix(file, '.previous'));
    this.#written.add(file);
  }
}
