// Reads memory without forcing a collection. The readings that follow V8's own major collections are the exact ones.
import v8 from 'node:v8';
import { availableBytes } from '../runtime/memory/available-memory.js';
import { oldSpaceLimit } from '../runtime/memory/old-space.js';
import { LeakhoundSeries } from './series.js';

export interface Forecast {
  limit: 'heap' | 'container';
  bytesPerSecond: number;
  secondsLeft: number;
}

/** A collection's reading stands for the heap for this long. In a large heap the next may be many minutes away. */
const EXACT_SECONDS = 30;
/** The container's room is read from several files, so it is read only this often. */
const ROOM_SECONDS = 4;
/** Memory is near its limit at this share of it or, if it will be there within `seconds`, at the lower share. */
const NEAR = { share: 0.85, soonShare: 0.7, seconds: 60 };

const { rss } = process.memoryUsage;

export class LeakhoundMemory {
  /** The old generation and the buffers outside the heap, with garbage and after each major collection. */
  readonly heap = new LeakhoundSeries();
  readonly collected = new LeakhoundSeries();
  /** The resident memory that this thread's heap and buffers do not account for. */
  readonly beyondHeap = new LeakhoundSeries();
  readonly #resident = new LeakhoundSeries();
  readonly #heapLimit = oldSpaceLimit(
    v8.getHeapStatistics().heap_size_limit,
    [process.env.NODE_OPTIONS, ...process.execArgv].join(' '),
  );
  #oldBytes = 0;
  #residentLimit = Number.POSITIVE_INFINITY;
  #roomReadAt = Number.NEGATIVE_INFINITY;
  #collectedAt = Number.NEGATIVE_INFINITY;
  #firstRoom: number | undefined;
  /** V8 clears the targets of a registry only in a major collection, so this hears of each at no cost between them. */
  #registry: FinalizationRegistry<undefined> | undefined;

  /** `clock` gives seconds. */
  constructor(private readonly clock: () => number) {
    this.#registry = new FinalizationRegistry(() => {
      this.#collectedAt = clock();
      this.collected.add(this.#collectedAt, this.#readHeap().bytes);
      this.#registry?.register({}, undefined);
    });
    this.#registry.register({}, undefined);
  }

  #readHeap(): { bytes: number; residentBytes: number } {
    const { used_heap_size, external_memory, total_physical_size } = v8.getHeapStatistics();
    const young = v8.getHeapSpaceStatistics().filter(({ space_name }) => space_name.startsWith('new_'));
    this.#oldBytes = young.reduce((rest, { space_used_size }) => rest - space_used_size, used_heap_size);
    return { bytes: this.#oldBytes + external_memory, residentBytes: total_physical_size + external_memory };
  }

  read(): void {
    const [seconds, { bytes, residentBytes }, resident] = [this.clock(), this.#readHeap(), rss()];
    this.heap.add(seconds, bytes);
    this.#resident.add(seconds, resident);
    this.beyondHeap.add(seconds, resident - residentBytes);
    if (seconds - this.#roomReadAt >= ROOM_SECONDS)
      [this.#residentLimit, this.#roomReadAt] = [resident + availableBytes(), seconds];
    this.#firstRoom ??= this.#room;
  }

  get #room(): number {
    return Math.min(this.#heapLimit - this.#oldBytes, this.#residentLimit - this.#resident.latest);
  }

  /** How much more memory the thread could take when the watch began. */
  get firstRoom(): number {
    return this.#firstRoom ?? this.#room;
  }

  /** The share of that room which has been used since. */
  get usedShare(): number {
    return Math.max(this.heap.gain, this.#resident.gain) / Math.max(1, this.firstRoom);
  }

  /** The heap with as little garbage in it as is known. */
  get level(): number {
    return this.clock() - this.#collectedAt < EXACT_SECONDS ? this.collected.latest : this.heap.latest;
  }

  /** When memory will reach the nearer of its limits at the present rate. Undefined if it does not rise. */
  get forecast(): Forecast | undefined {
    const isExact = this.collected.points.length > 2 && this.collected.seconds > this.heap.seconds / 2;
    return nearerLimit(
      { rate: (isExact ? this.collected : this.heap).rate, room: this.#heapLimit - this.#oldBytes },
      { rate: this.#resident.rate, room: this.#residentLimit - this.#resident.latest },
    );
  }

  get isNearLimit(): boolean {
    const share = Math.max(this.#oldBytes / this.#heapLimit, this.#resident.latest / this.#residentLimit);
    const secondsLeft = share >= NEAR.soonShare ? this.forecast?.secondsLeft : undefined;
    return secondsLeft !== undefined && (share >= NEAR.share || secondsLeft < NEAR.seconds);
  }

  stop(): void {
    this.#registry = undefined;
  }
}

/** Bytes gained per second, and the bytes that are left under a limit. */
interface Approach {
  rate: number;
  room: number;
}

/** What the heap gains becomes resident in the end, even while V8 is still giving back the garbage of the start. */
export function nearerLimit(heap: Approach, resident: Approach): Forecast | undefined {
  const approaches = [
    { limit: 'heap', ...heap },
    { limit: 'container', rate: Math.max(resident.rate, heap.rate), room: resident.room },
  ] as const;
  return approaches
    .filter(({ rate }) => rate > 0)
    .map(({ limit, rate, room }) => ({ limit, bytesPerSecond: rate, secondsLeft: Math.max(0, room) / rate }))
    .sort((a, b) => a.secondsLeft - b.secondsLeft)[0];
}
