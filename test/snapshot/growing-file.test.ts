import fs from 'node:fs';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { HeapGraph } from '../../src/graph/heap-graph.js';
import { readWhileWritten } from '../../src/snapshot/read-snapshot.js';
import { tempProject } from '../support/cli.js';
import { contentsOf, contentsOfJson, sampleHeap } from './contents.js';

const PIECES = 7;
const json = sampleHeap().toJSON();

/** Writes the first pieces of a snapshot one by one, to a file that does not exist at first. */
function slowly(pieces) {
  const [bytes, file] = [Buffer.from(JSON.stringify(json)), path.join(tempProject(), 'growing')];
  const size = Math.ceil(bytes.length / PIECES);
  const write = async () => {
    for (let piece = 0; piece < pieces; piece++) {
      await setTimeout(30);
      fs.appendFileSync(file, bytes.subarray(piece * size, (piece + 1) * size));
    }
  };
  return { file, written: write() };
}

test('a snapshot is read whole while it is written', async () => {
  const { file, written } = slowly(PIECES);
  expect(contentsOf(new HeapGraph(await readWhileWritten(file, written)))).toEqual(contentsOfJson(json));
});

test.each([0, 3])('a writer that fails after %d pieces ends the reading with its error', async (pieces) => {
  const { file, written } = slowly(pieces);
  const failed = written.then(() => Promise.reject(new Error('The program died.')));
  await expect(readWhileWritten(file, failed)).rejects.toThrow('The program died.');
});
