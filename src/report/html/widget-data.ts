// What a page hands to its script. Names are already printable and of bounded length.

export interface ChartData {
  /** The unit of the x axis, such as `iteration` or `request`. */
  unit: string;
  iterations: number[];
  bytes: number[];
  /** Resident memory that V8 does not know of, where it was measured. */
  nativeBytes?: (number | null)[];
  /** The indexes into `iterations` and `bytes` at which snapshots were taken. */
  snapshots: number[];
  warmup: number;
  /** The peak of resident memory, if it is high enough to be drawn. */
  peakBytes?: number;
}

/** A row is a tuple to save space, since there can be thousands. */
export type ClassRow = [
  name: string,
  place: string,
  count: number,
  selfBytes: number,
  retainedBytes: number,
  internal: 0 | 1,
];

export interface ClassData {
  rows: ClassRow[];
  heapBytes: number;
  /** Names of the classes that leak. */
  leaking: string[];
}

export interface Tile {
  name: string;
  bytes: number;
  leaking?: true;
  children?: Tile[];
}
