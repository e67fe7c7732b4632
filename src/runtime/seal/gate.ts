import { type Around, intercept } from '../resources/intercept.js';

/** The effects that one thread's seal has held back. Each text names a kind of effect, never its content. */
export interface Held {
  count: number;
  /** The latest effect for which the program got a made-up answer or no answer. */
  guessed?: string;
  /** An effect that cannot be held back without stopping the program's code. */
  unstoppable?: string;
}

/**
 * The state that the parts of a seal share. While the gate is open they only record how the outside answers. Once it is
 * closed they hold back each effect, and answer in the outside's place.
 */
export class LeakhoundGate {
  isClosed = false;
  readonly held: Held = { count: 0 };
  readonly #undos: (() => void)[] = [];

  /** Writes to the `unsealed` descriptors are let through. */
  constructor(readonly unsealed: ReadonlySet<number>) {}

  /** Notes an effect whose answer is known, such as a write to a file. */
  hold(): void {
    this.held.count++;
  }

  /** Notes an effect whose answer is not known. `effect` reads like "a message to port 5432". */
  guess(effect: string): void {
    this.hold();
    this.held.guessed = effect;
  }

  /** Notes an effect that has to fail, and returns the error for it. */
  refuse(effect: string): Error {
    this.guess(effect);
    return new Error(`leakhound held back ${effect} during an experiment.`);
  }

  /** Routes the calls of a method through `around` until the seal is removed. A missing method is left alone. */
  wrap(object: object, name: string, around: Around): void {
    if (typeof Reflect.get(object, name) === 'function') this.onRemoval(intercept(object, name, around));
  }

  /** Like `wrap`, but only for the calls that are made while the gate is closed. */
  divert(object: object, name: string, around: Around): void {
    this.wrap(object, name, (original, self, args) =>
      this.isClosed ? around(original, self, args) : Reflect.apply(original, self, args),
    );
  }

  onRemoval(undo: () => void): void {
    this.#undos.push(undo);
  }

  remove(): void {
    this.isClosed = false;
    for (const undo of this.#undos.splice(0).reverse()) undo();
  }
}

/** Returns one of Node's native modules. Every public function, and every saved copy of one, ends up calling these. */
export function binding<Exports>(name: string): Exports {
  return (process as unknown as { binding(name: string): Exports }).binding(name);
}
