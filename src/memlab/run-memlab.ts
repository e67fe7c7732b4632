import { fork } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { NodeId } from '../graph/heap-graph.js';
import { loadGraph } from '../graph/load-graph.js';
import { InputError } from '../portable/errors.js';
import { Reaper } from '../reaper/reaper.js';
import { makeSnapshotFolder } from '../runtime/capture.js';
import { builtFile } from '../runtime/own-files.js';
import { resolvePeer } from '../runtime/peers.js';
import type { SnapshotInput } from '../snapshot/byte-source.js';
import { asPlainFile } from '../snapshot/read-snapshot.js';
import type { MemlabReply, MemlabTask } from './memlab-child.js';

/** How many characters from the end of memlab's output are shown to explain a failure. */
const LAST_WORDS = 2000;

/** Runs one of memlab's heap analyses, and resolves to what it printed. */
export async function runMemlabAnalysis(analysis: string, input: SnapshotInput, root: string): Promise<string> {
  const entry = resolvePeer('memlab', root, '--memlab');
  return inFolder(async (folder) => {
    const snapshot = await asPlainFile(input, path.join(folder, 'input.heapsnapshot'));
    // Our reader validates the file first: it says what is wrong, and takes a tenth of memlab's time.
    await loadGraph(snapshot, { parallel: true });
    return (await runChild({ entry, snapshot, analysis }, folder)).output;
  });
}

/** A module that exports memlab's `leakFilter`, and perhaps `beforeLeakFilter`. */
export class LeakFilter {
  /** Loads the filter once, so that a missing memlab or a bad filter fails before the scan and not after it. */
  static async open(file: string, root: string): Promise<LeakFilter> {
    const filter = new LeakFilter(path.resolve(file), resolvePeer('memlab', root, '--leak-filter'));
    if (!fs.existsSync(file)) throw new InputError('BAD_FILTER', `The leak filter ${file} does not exist.`);
    await runChild({ entry: filter.entry, filter: filter.file, ids: [] }, os.tmpdir());
    return filter;
  }

  private constructor(
    readonly file: string,
    private readonly entry: string,
  ) {}

  /** Resolves to the subset of `ids` that the filter calls leaks. */
  async select(snapshotFile: string, ids: NodeId[]): Promise<Set<NodeId>> {
    if (ids.length === 0) return new Set();
    return inFolder(async (folder) => {
      const snapshot = await asPlainFile(snapshotFile, path.join(folder, 'input.heapsnapshot'));
      return new Set((await runChild({ entry: this.entry, snapshot, filter: this.file, ids }, folder)).ids);
    });
  }
}

/** Runs `work` in a temporary folder. That may hold a copy of the heap, so it is removed even after a kill. */
async function inFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const reaper = new Reaper();
  const folder = makeSnapshotFolder();
  const remove = reaper.add({ folder });
  try {
    return await work(folder);
  } finally {
    remove();
    await reaper.close();
  }
}

function runChild(task: MemlabTask, folder: string): Promise<{ ids: NodeId[]; output: string }> {
  const child = fork(builtFile('src/memlab/memlab-child.js'), {
    // memlab keeps much of the graph on the JavaScript heap, and its logs in the temporary folder.
    execArgv: [`--max-old-space-size=${Math.floor(os.totalmem() / 2 ** 20)}`],
    env: { ...process.env, FORCE_COLOR: '0', TMPDIR: folder, TEMP: folder },
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  let output = '';
  let reply: MemlabReply | undefined;
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding('utf8').on('data', (text: string) => {
      output += text;
    });
  }
  child.send(task, () => {});
  return new Promise((resolve, reject) => {
    child.on('message', (message: MemlabReply) => {
      reply = message;
    });
    child.on('error', reject).on('close', (code, signal) => {
      if (reply && 'ids' in reply) return resolve({ ids: reply.ids, output });
      const ended = `memlab ended with ${signal ?? `exit code ${code}`}.\n${output.slice(-LAST_WORDS)}`;
      reject(new InputError('MEMLAB_FAILED', reply?.failure ?? ended.trimEnd()));
    });
  });
}
