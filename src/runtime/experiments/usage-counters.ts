import { types } from 'node:util';
import { apparentSize, inflate, type Undo } from './containers.js';
import type { Variable } from './surroundings.js';

/** A number that the program may compare with a limit: a counter, or the size of a collection. */
export interface UsageCounter {
  name: string;
  isCompared?: boolean;
  read(): number;
  /** Returns the collection that the counter now measures. */
  collection(): object | undefined;
  /** Makes the counter read this value. Returns false when that cannot be done. */
  push(value: number): boolean;
  /** Takes back what `push` added. After an iteration that was `cutShort`, what that added goes too. */
  release(cutShort?: boolean): void;
}

/** A larger number is a time. */
const MAX_COUNT = 1e11;

const isCollection = (value: unknown): value is object =>
  types.isMap(value) || types.isSet(value) || Array.isArray(value);

class LeakhoundNumber implements UsageCounter {
  #added = 0;
  /** What the counter would really have read at the last push. */
  #truth = 0;

  constructor(
    readonly name: string,
    private readonly variable: Variable,
    public isCompared = variable.isCompared,
  ) {}

  read(): number {
    return Number(this.variable.read());
  }

  collection(): undefined {}

  push(value: number): boolean {
    const added = value - this.read();
    this.#truth = this.read() - this.#added;
    try {
      this.variable.write(value);
    } catch {
      return false;
    }
    this.#added += added;
    return this.read() === value;
  }

  release(cutShort = false): void {
    // A counter that the program has since reset no longer includes what we added.
    if (this.#added !== 0 && this.read() >= this.#added)
      this.variable.write(cutShort ? this.#truth : this.read() - this.#added);
    this.#added = 0;
  }
}

export class LeakhoundSize implements UsageCounter {
  #undo: Undo | undefined;

  constructor(
    readonly name: string,
    private readonly find: () => unknown,
  ) {}

  collection(): object | undefined {
    const found = this.find();
    return typeof found === 'object' && found !== null ? found : undefined;
  }

  read(): number {
    const collection = this.collection();
    return collection ? apparentSize(collection) : 0;
  }

  push(value: number): boolean {
    this.release();
    const collection = this.collection();
    this.#undo = collection && value > this.read() ? inflate(collection, value - this.read()) : undefined;
    return this.#undo !== undefined;
  }

  release(): void {
    this.#undo?.();
    this.#undo = undefined;
  }
}

/** Returns every counter and collection among the variables. The caller sees whether each rises with the writes. */
export function countersIn({ variables }: { variables: Variable[] }): UsageCounter[] {
  return variables.flatMap((variable): UsageCounter | [] => {
    const value = variable.read();
    if (isCollection(value)) return new LeakhoundSize(variable.name, variable.read);
    return typeof value === 'number' && value < MAX_COUNT ? new LeakhoundNumber(variable.name, variable) : [];
  });
}
