// A write's surroundings are what the writing code can see. If a holder has a limit, its size and the limit are there.
import { types } from 'node:util';
import { unlessThrown } from '../../portable/errors.js';

/** A variable or a field. */
export interface Variable {
  name: string;
  /** The writing code compares the variable with something, or the variable is a field of that code's `this`. */
  isCompared?: boolean;
  read(): unknown;
  write(value: number): void;
}

/** What the source code around a write contains. */
export interface SourceFacts {
  /** The numbers that could be a limit. */
  literals: number[];
  /** The source has a way to remove entries. */
  removes: boolean;
}

/** A scope or an object with more variables than this is a bundle's scope or a table of data, and is not read whole. */
export const MAX_VARIABLES = 60;
const LISTENER_KEY = 'leakhound.pause';
/** An expression by which code in a paused frame reaches the listener of `pauseFor`. */
export const PAUSE_LISTENER = `globalThis[Symbol.for('${LISTENER_KEY}')]`;

/** Pauses in the debugger, so that the frames below can be read. The reader passes what it finds to `listener`. */
export function pauseFor<Listener extends object>(listener: Listener): Listener {
  Reflect.set(globalThis, Symbol.for(LISTENER_KEY), listener);
  // biome-ignore lint/suspicious/noDebugger: a pause is the only way to a closure's variables.
  debugger;
  Reflect.deleteProperty(globalThis, Symbol.for(LISTENER_KEY));
  return listener;
}

/** Collects what `LeakhoundFrameReader` finds during one pause. */
export class LeakhoundSurroundings implements SourceFacts {
  readonly variables: Variable[] = [];
  readonly literals: number[] = [];
  removes = false;
  readonly #fields: Variable[] = [];

  /** `get` and `write` are made inside the paused frame, so they keep seeing its variables and private fields. */
  addVariable(name: string, isCompared: boolean, withFields: boolean, get: () => unknown, write: Variable['write']) {
    // The variable may not be initialised yet, or was optimised away.
    const read = (): unknown => unlessThrown(get);
    this.variables.push({ name, isCompared, read, write });
    if (withFields) this.#fields.push(...fieldsOf(read()));
  }

  endFrame({ literals, removes }: SourceFacts): void {
    this.variables.push(...this.#fields.splice(0));
    this.literals.push(...literals);
    this.removes ||= removes;
  }
}

/** A limit often lies in an object of options, and a count in an object of statistics. */
function fieldsOf(owner: unknown): Variable[] {
  if (typeof owner !== 'object' || owner === null || Array.isArray(owner) || types.isProxy(owner)) return [];
  const keys = Object.keys(owner);
  // The object may be an entry, such as the head of a list, which must remain free to be collected.
  const ref = new WeakRef(owner);
  return (keys.length > MAX_VARIABLES ? [] : keys).map((name) => ({
    name,
    read: () => Object.getOwnPropertyDescriptor(ref.deref() ?? {}, name)?.value,
    write: (value) => void Reflect.set(ref.deref() ?? {}, name, value),
  }));
}
