import { ownValue, textOf } from '../excerpt/reflection.js';
import { closureOf, isClass, methodsOf, setVariables, type Variables } from './hidden-state.js';
import type { Convert } from './saved-object.js';

interface Variable {
  /** The variable's scope, counted from the outermost. */
  fromEnd: number;
  name: string;
  kept: unknown;
}

type ValueFor = (kept: unknown, current: unknown) => unknown;

const read = (scope: Variables | undefined, name: string): unknown => ownValue(scope ?? {}, name);

/** The values that the captured variables of one function had at the checkpoint. */
export class LeakhoundSavedClosure {
  readonly #ref: WeakRef<object>;
  readonly #variables: Variable[];

  /** The last of the `scopes` is the global one, whose variables are properties. */
  constructor(fn: object, scopes: Variables[], keep: Convert) {
    this.#ref = new WeakRef(fn);
    const names = [...new Set(textOf(fn).match(/[\p{ID_Continue}$]+/gu))];
    this.#variables = names.flatMap((name) => {
      const at = scopes.slice(0, -1).findIndex((scope) => name in scope && !(name in Object.prototype));
      return at < 0 ? [] : { fromEnd: scopes.length - at, name, kept: keep(read(scopes[at], name)) };
    });
  }

  /** Restores the variables, and returns whether any had changed. */
  restore(valueFor: ValueFor): boolean {
    const fn = this.#ref.deref();
    if (!fn || this.#changesOf(fn, valueFor).length === 0) return false;
    // Enter a class through a method if possible, because its field initialisers run before its constructor does.
    const methods = isClass(fn) ? [...methodsOf(Reflect.get(fn, 'prototype')), ...methodsOf(fn)] : [];
    const way = methods.find((method) => textOf(fn).includes(textOf(method))) ?? fn;
    setVariables(way, this.#changesOf(fn, valueFor));
    return true;
  }

  /** Returns the name of a variable that differs from its saved value. */
  changedName(valueFor: ValueFor): string | undefined {
    const fn = this.#ref.deref();
    return fn && this.#changesOf(fn, valueFor)[0]?.name;
  }

  #changesOf(fn: object, valueFor: ValueFor): { fromEnd: number; name: string; value: unknown }[] {
    const scopes = this.#variables.length > 0 ? closureOf(fn).scopes() : [];
    return this.#variables.flatMap(({ fromEnd, name, kept }) => {
      const current = read(scopes.at(-fromEnd), name);
      const value = valueFor(kept, current);
      return Object.is(value, current) ? [] : { fromEnd, name, value };
    });
  }
}
