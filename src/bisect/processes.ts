import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Reaper } from '../reaper/reaper.js';

export interface Execution {
  cwd: string;
  env: NodeJS.ProcessEnv;
  shell?: boolean;
  /** Receives both streams as they are written. `stdout` is then not kept. */
  onOutput?: (chunk: Buffer) => void;
}

export interface Ended {
  /** Null when a signal ended the process. */
  code: number | null;
  stdout: string;
  /** The last lines of stderr, and of stdout if `onOutput` took it. */
  tail: string;
}

const TAIL_LENGTH = 4000;
const TAIL_LINES = 12;
/** How long a process gets to clean up after itself when the search is interrupted. */
const GRACE_MS = 2000;

/** Runs each command in a process group of its own, of which nothing outlives the command or this process. */
export class Processes {
  constructor(
    private readonly reaper: Reaper,
    private readonly signal: AbortSignal,
  ) {}

  /** Rejects if the command cannot be started, or if the search is interrupted. */
  async run(file: string, args: string[], { onOutput, ...options }: Execution): Promise<Ended> {
    this.signal.throwIfAborted();
    const detached = process.platform !== 'win32';
    const child = spawn(file, args, { ...options, detached, windowsHide: true, stdio: ['ignore', 'pipe', 'pipe'] });
    const killGroup = this.reaper.addProcess(child);
    const stdout: Buffer[] = [];
    let tail = '';
    const note = (chunk: Buffer): void => {
      tail = (tail + chunk).slice(-TAIL_LENGTH);
      onOutput?.(chunk);
    };
    child.stdout.on('data', onOutput ? note : (chunk: Buffer) => stdout.push(chunk));
    child.stderr.on('data', note);
    let timer: NodeJS.Timeout | undefined;
    const stop = (): void => {
      // At its second signal leakhound removes its own processes and folders, and exits.
      child.kill('SIGINT');
      child.kill('SIGTERM');
      timer = setTimeout(killGroup, GRACE_MS);
    };
    this.signal.addEventListener('abort', stop);
    child.once('exit', () => {
      killGroup();
      clearTimeout(timer);
      // A daemon that has left the group may keep the pipes open for ever.
      if (onOutput) timer = setTimeout(() => [child.stdout, child.stderr].map((pipe) => pipe.destroy()), GRACE_MS);
    });
    try {
      const [code] = (await once(child, 'close')) as [number | null];
      this.signal.throwIfAborted();
      const lines = tail.trim().split('\n').slice(-TAIL_LINES);
      return { code, stdout: Buffer.concat(stdout).toString(), tail: lines.join('\n') };
    } finally {
      clearTimeout(timer);
      this.signal.removeEventListener('abort', stop);
      killGroup();
    }
  }
}
