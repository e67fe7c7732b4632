import { FileSource } from './byte-source.js';
import type { Header } from './header.js';
import { JsonCursor } from './json-cursor.js';
import { readNumbers } from './number-array.js';
import { checkRowCount, type EdgeColumns, EdgeRows } from './rows.js';

// The edges are about 60% of a file. Reading them on a second thread, and the rest on the first, halves the load time.

type OpenFile = Pick<FileSource, 'descriptor' | 'totalBytes'>;

export interface EdgeTask extends OpenFile {
  header: Header;
  /** The offset of the array of nodes, after which V8 writes the edges. */
  nodesAt: number;
}

export interface ParsedEdges {
  columns: EdgeColumns;
  lastString: number;
}

/** Runs `readEdgesAfterNodes` on another thread. It resolves to undefined on any failure, and never rejects. */
export type EdgeDelegate = (task: EdgeTask) => Promise<ParsedEdges | undefined>;

const cursorAt = ({ descriptor, totalBytes }: OpenFile, offset: number) =>
  new JsonCursor(new FileSource(descriptor, totalBytes, offset), undefined, offset);

export async function readEdgesAfterNodes(task: EdgeTask): Promise<ParsedEdges | undefined> {
  const cursor = cursorAt(task, task.nodesAt);
  await cursor.skipNumbers();
  await cursor.expect(',');
  if ((await cursor.readValue('"edges"'.length)) !== 'edges') return undefined;
  await cursor.expect(':');
  return readEdgesAt(task, task.header, cursor.offset);
}

/** Reads the edges into columns in shared memory. */
export async function readEdgesAt(file: OpenFile, header: Header, offset: number): Promise<ParsedEdges> {
  const rows = new EdgeRows(header, header.edgeCount, true);
  checkRowCount('edges', rows, await readNumbers(cursorAt(file, offset), rows));
  return { columns: rows.columns, lastString: rows.lastString };
}
