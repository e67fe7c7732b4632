import { InputError } from '../portable/errors.js';
import { formatBytes, formatCount } from '../portable/quantities.js';
import { archiveError } from './archives.js';
import { FileSource } from './byte-source.js';
import { type EdgeDelegate, type ParsedEdges, readEdgesAt } from './edges-apart.js';
import { type Header, parseHeader } from './header.js';
import type { JsonCursor } from './json-cursor.js';
import {
  MAX_HELD_BYTES,
  MAX_MEMBERS,
  MAX_NUMBER_BYTES,
  MAX_PREAMBLE_BYTES,
  MAX_SKIPPED_BYTES,
  MAX_SPACE_BYTES,
  MAX_TRACE_BYTES,
} from './limits.js';
import { LocationRows, type Places } from './location-rows.js';
import { HeldNumbers, readNumbers } from './number-array.js';
import { checkRowCount, type EdgeColumns, EdgeRows, type NodeColumns, NodeRows } from './rows.js';
import { corrupt, notASnapshot, tooLarge, truncated } from './snapshot-errors.js';
import { readStrings, type StringTable } from './string-table.js';

/** A snapshot as columns. Every index in them has been checked. */
export interface Snapshot {
  header: Header;
  nodes: NodeColumns;
  edges: EdgeColumns;
  strings: StringTable;
  places: Places;
  /** `trace_function_infos` and `trace_tree`, unchecked. Empty unless allocations were tracked. */
  traceFunctions: unknown;
  traceTree: unknown;
}

/** How much of the file's end is searched for the end of the strings, in case a log was appended to the snapshot. */
const TAIL_BYTES = 16_384;

const ARRAYS = ['nodes', 'edges', 'locations'] as const;
type ArrayName = (typeof ARRAYS)[number];

export function parseSnapshot(cursor: JsonCursor, delegate?: EdgeDelegate): Promise<Snapshot> {
  return new SnapshotParser(cursor, delegate).parse();
}

/** In a real trace, each list follows its call's numbers. Bare lists would take 20 times their text's size to parse. */
function checkTrace(part: Uint8Array): void {
  if (/(?:\[|\]\s*,)\s*\[/.test(Buffer.from(part).toString('latin1'))) {
    throw corrupt('its allocation traces have a list that belongs to no call');
  }
}

class SnapshotParser {
  #members = 0;
  #skippedBytes = 0;
  readonly #file: FileSource | undefined;
  readonly #keys = new Set<string>();
  readonly #held = new Map<ArrayName, HeldNumbers>();
  readonly #traces = new Map<string, unknown>();
  #layout: { header: Header; nodes: NodeRows; edges: EdgeRows; locations: LocationRows } | undefined;
  #strings: StringTable | undefined;

  /** The edges as parsed by the second thread. */
  #delegated: Promise<ParsedEdges | undefined> | undefined;
  #skippedEdgesAt: number | undefined;

  constructor(
    private readonly cursor: JsonCursor,
    private readonly delegate?: EdgeDelegate,
  ) {
    this.#file = cursor.source instanceof FileSource ? cursor.source : undefined;
  }

  async parse(): Promise<Snapshot> {
    const { cursor } = this;
    await this.#open();
    if ((await cursor.peek()) === '}') throw notASnapshot('it is an empty object');
    do {
      const key = (await cursor.peek()) === '' ? undefined : await this.#readKey();
      if (key === undefined) throw truncated();
      await cursor.expect(':');
      if (++this.#members > MAX_MEMBERS)
        throw notASnapshot(`it is another kind of JSON, with over ${MAX_MEMBERS} members`);
      await this.#readMember(key);
    } while ((await cursor.expect(',}')) === ',');
    const snapshot = await this.#finish();
    if ((await cursor.peek()) !== '') throw cursor.unexpected('the end of the file');
    return snapshot;
  }

  async #open(): Promise<void> {
    const { cursor } = this;
    await cursor.skipByteOrderMark();
    const first = await cursor.peek();
    if (first === '') {
      throw new InputError(
        'SNAPSHOT_EMPTY',
        'is empty. V8 builds the whole snapshot in memory before it writes, so a process that is killed for lack ' +
          'of memory, or is still at work, leaves an empty file.',
      );
    }
    if (first !== '{') {
      const archive = archiveError(cursor.bytes.subarray(0, cursor.end));
      throw archive ?? notASnapshot(first === '[' ? 'it is a JSON array' : 'it is not a JSON object');
    }
    cursor.position++;
  }

  async #readKey(): Promise<string> {
    const key = (await this.cursor.peek()) === '"' ? await this.cursor.readValue(MAX_PREAMBLE_BYTES) : undefined;
    if (typeof key === 'string') return key;
    throw this.#keys.size > 0 ? this.cursor.unexpected('a key') : notASnapshot('it is not JSON');
  }

  async #readMember(key: string): Promise<void> {
    const { cursor } = this;
    if (this.#keys.has(key)) throw corrupt(`it has "${key}" twice`);
    const array = ARRAYS.find((name) => name === key);
    if (array) await this.#readArray(array);
    else if (key === 'snapshot') this.#useHeader(parseHeader(await cursor.readValue(MAX_PREAMBLE_BYTES)));
    else if (key === 'strings') {
      this.#strings = await readStrings(cursor, this.#file ? Math.max(0, this.#file.totalBytes - cursor.offset) : 0);
    } else if (key === 'trace_function_infos' || key === 'trace_tree') {
      this.#traces.set(key, await cursor.readValue(MAX_TRACE_BYTES, checkTrace));
      if (this.#traces.get(key) === undefined) throw tooLarge(`its ${key} takes more than 500 MB`);
    } else return this.#skipMember(key);
    this.#keys.add(key);
  }

  async #skipMember(key: string): Promise<void> {
    const recognised = this.#keys.size > 0 || key === 'samples';
    if (!recognised && key === 'head') throw notASnapshot('it looks like a sampling heap profile (--heap-prof)');
    const whole = await this.cursor.skipValue((part) => {
      this.#skippedBytes += part.length;
      return this.#skippedBytes < (recognised ? MAX_SKIPPED_BYTES : MAX_PREAMBLE_BYTES);
    });
    if (whole) return;
    throw recognised
      ? tooLarge(`its samples and unknown members take more than ${formatBytes(MAX_SKIPPED_BYTES)}`)
      : notASnapshot('it is another kind of JSON');
  }

  async #readArray(name: ArrayName): Promise<void> {
    const { cursor } = this;
    const layout = this.#layout;
    // A script compiled with a negative offset, as in a test runner's wrapper, has negative lines or columns.
    const allowNegative = name === 'locations';
    if (name === 'nodes' && layout && this.#file && !this.#keys.has('edges')) {
      const { descriptor, totalBytes } = this.#file;
      this.#delegated = this.delegate?.({ descriptor, totalBytes, header: layout.header, nodesAt: cursor.offset });
    }
    if (name === 'edges' && this.#delegated) {
      this.#skippedEdgesAt = cursor.offset;
      return cursor.skipNumbers();
    }
    if (layout) {
      const rows = layout[name];
      const count = name === 'edges' ? layout.header.edgeCount : layout.header.nodeCount;
      const maxBytes = MAX_SPACE_BYTES + count * rows.width * MAX_NUMBER_BYTES;
      const read = () => readNumbers(cursor, rows, allowNegative);
      return checkRowCount(
        name,
        rows,
        await cursor.within(maxBytes, `for the counts in its header, its ${name} take`, read),
      );
    }
    const held = new HeldNumbers();
    this.#held.set(name, held);
    try {
      const maxBytes = this.#file?.totalBytes ?? MAX_HELD_BYTES;
      await cursor.within(maxBytes, `its ${name} come before any header, and take`, () =>
        readNumbers(cursor, held, allowNegative),
      );
    } catch (error) {
      if (this.#keys.size > 0 || (error as InputError).code !== 'SNAPSHOT_CORRUPT') throw error;
      throw notASnapshot(`its "${name}" are not numbers${name === 'nodes' ? ', as in a CPU profile' : ''}`);
    }
  }

  #useHeader(header: Header): void {
    const file = this.#file;
    if (file) {
      // Checking the tail first avoids reading gigabytes only to learn that the end is missing.
      const tail = file.peek(file.totalBytes - TAIL_BYTES, TAIL_BYTES).toString('latin1');
      if (/[^}]/.test(tail.trimEnd().slice(-1)) && !/[^\\]"\s*\]\s*\}/.test(tail)) throw truncated();
      const numbers = header.nodeCount * header.nodeFields.length + header.edgeCount * header.edgeFields.length;
      if (numbers * '0,'.length > file.totalBytes) {
        throw corrupt(
          `its header declares ${formatCount(header.nodeCount)} nodes and ${formatCount(header.edgeCount)} edges, ` +
            `which cannot fit in ${formatCount(file.totalBytes)} bytes`,
        );
      }
    }
    const shared = this.delegate !== undefined;
    // A stream's counts cannot be checked against its size, so its columns grow as the data arrives.
    const trusted = file !== undefined || this.cursor.source.isTrusted;
    const layout = {
      header,
      nodes: new NodeRows(header, trusted ? header.nodeCount : 0, shared),
      edges: new EdgeRows(header, trusted && !shared ? header.edgeCount : 0, shared),
      locations: new LocationRows(header, trusted ? header.nodeCount : 0),
    };
    for (const [name, held] of this.#held) checkRowCount(name, layout[name], held.replay(layout[name]));
    this.#layout = layout;
  }

  async #finish(): Promise<Snapshot> {
    if (!this.#layout) throw notASnapshot('it is another kind of JSON');
    const { header, nodes, locations } = this.#layout;
    const strings = this.#strings;
    const missing = ['nodes', 'edges'].find((key) => !this.#keys.has(key));
    if (missing || !strings) throw corrupt(`it has no "${missing ?? 'strings'}"`);
    let edges: ParsedEdges = this.#layout.edges;
    if (this.#file && this.#skippedEdgesAt !== undefined) {
      // If the delegate gave up, reading the edges here either works or reports the error.
      edges = (await this.#delegated) ?? (await readEdgesAt(this.#file, header, this.#skippedEdgesAt));
    }
    if (header.nodeCount === 0) throw corrupt('it has no nodes, not even a root');
    if (nodes.edgeCount !== header.edgeCount) {
      const [owned, present] = [nodes.edgeCount, header.edgeCount].map(formatCount);
      throw corrupt(`the edge counts of its nodes add up to ${owned}, but it has ${present} edges`);
    }
    const lastString = Math.max(nodes.lastString, edges.lastString);
    if (lastString >= strings.count) {
      throw corrupt(`a name is out of range: it is string ${lastString}, and there are ${formatCount(strings.count)}`);
    }
    return {
      header,
      nodes: nodes.columns,
      edges: edges.columns,
      strings,
      places: locations.finish(),
      traceFunctions: this.#traces.get('trace_function_infos'),
      traceTree: this.#traces.get('trace_tree'),
    };
  }
}
