import { type ChildProcess, spawn } from 'node:child_process';
import { builtFile } from '../runtime/own-files.js';
import { type Charge, reap } from './reap.js';

/**
 * Makes sure that process groups and snapshot folders do not outlive this process. No code runs in a process after
 * SIGKILL, so a second, idle process waits for the pipe from this one to close, and then cleans up.
 */
export class Reaper {
  readonly #charges = new Set<Charge>();
  readonly #watcher: ChildProcess;
  readonly #ended: Promise<unknown>;
  readonly #onExit = (): void => this.#reapAll();

  constructor() {
    this.#watcher = spawn(process.execPath, [builtFile('src/reaper/reaper-child.js')], {
      // The watcher gets its own process group, so that it survives a signal sent to ours.
      detached: true,
      windowsHide: true,
      stdio: ['pipe', 'ignore', 'ignore'],
      // Node reads all extra certificates as it starts, which can take longer than the rest.
      env: { ...process.env, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: '' },
    });
    this.#ended = new Promise((resolve) => this.#watcher.once('exit', resolve).once('error', resolve));
    this.#watcher.stdin?.on('error', () => {});
    process.once('exit', this.#onExit);
  }

  /** Registers a process or a folder, and returns a function that kills or removes it at once. */
  add(charge: Charge): () => void {
    this.#charges.add(charge);
    this.#tell();
    return () => {
      if (!this.#charges.delete(charge)) return;
      reap(charge);
      this.#tell();
    };
  }

  /** As `add`, for a process that leads a group of its own. */
  addProcess(child: ChildProcess, platform = process.platform): () => void {
    const charge = { pid: child.pid };
    // Windows has no groups, cannot find the descendants of a process that has ended, and reuses that process's id.
    if (platform === 'win32') child.prependOnceListener('exit', () => this.#charges.delete(charge) && this.#tell());
    return this.add(charge);
  }

  async close(): Promise<void> {
    process.off('exit', this.#onExit);
    this.#reapAll();
    await this.#ended;
  }

  #reapAll(): void {
    for (const charge of [...this.#charges].reverse()) reap(charge);
    this.#charges.clear();
    this.#watcher.kill('SIGKILL');
  }

  #tell(): void {
    this.#watcher.stdin?.write(`${JSON.stringify([...this.#charges])}\n`);
  }
}
