import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { textOf } from '../excerpt/reflection.js';
import {
  closureOf,
  methodsOf,
  type PrivateField,
  privateFieldsOf,
  reachPrivateFields,
  targetOf,
} from './hidden-state.js';
import type { LeakhoundOwnCode } from './own-code.js';

/** What all objects with one prototype have in common. */
export interface Kind {
  /** The objects belong to Node, an addon or leakhound, whose native or internal state must not be rolled back. */
  isOpaque: boolean;
  /** The objects can be recreated from their properties. */
  isPlain: boolean;
  privateFields: PrivateField[];
}

const PLAIN: Kind = { isOpaque: false, isPlain: true, privateFields: [] };
const OPAQUE: Kind = { ...PLAIN, isOpaque: true, isPlain: false };
const ERRORS = [Error, TypeError, RangeError, SyntaxError, ReferenceError, AggregateError];
const PLAIN_PROTOTYPES = [Object, Array, Map, Set, Date, WeakMap, Function, EventEmitter, ...ERRORS].map(
  ({ prototype }) => prototype,
);

/** Determines the `Kind` of objects from their classes. The debugger must be on. */
export class LeakhoundClasses {
  readonly #kinds = new Map<object | null, Kind>([null, ...PLAIN_PROTOTYPES].map((prototype) => [prototype, PLAIN]));

  constructor(private readonly code: LeakhoundOwnCode) {}

  kindOf(object: object): Kind {
    return this.#kind(Object.getPrototypeOf(object), object);
  }

  isOwn(prototype: object | null): boolean {
    const Class = prototype && classOf(prototype);
    if (!Class || !this.code.mayHave(textOf(Class))) return false;
    return this.code.scriptIds.has(closureOf(Class).scriptId ?? '');
  }

  #kind(prototype: object | null, instance: object): Kind {
    const kind = this.#kinds.get(prototype) ?? this.#sort(prototype as object, instance);
    this.#kinds.set(prototype, kind);
    return kind;
  }

  #sort(prototype: object, instance: object): Kind {
    if (types.isProxy(prototype)) return OPAQUE;
    const base = this.#kind(Object.getPrototypeOf(prototype), instance);
    const Class = classOf(prototype);
    if (!Class) return base;
    const { scriptId = '' } = closureOf(Class);
    if (!this.code.isProgram(scriptId)) return OPAQUE;
    const hasPrivate = /[\s;{]#[\p{ID_Start}$_]/u.test(textOf(Class));
    const names = hasPrivate ? privateFieldsOf(instance) : [];
    const method =
      names.length > 0 ? methodsOf(prototype).find((fn) => closureOf(fn).scriptId === scriptId) : undefined;
    const reached = (method && reachPrivateFields(method, names)) ?? [];
    return {
      // A stream class that the program defines owns its fields, but the fields of a socket or a server are Node's.
      isOpaque: base.isOpaque && '_handle' in instance,
      isPlain: base.isPlain && names.length === 0,
      privateFields: [...base.privateFields, ...reached.filter((field) => field !== undefined)],
    };
  }
}

function classOf(prototype: object): object | undefined {
  const Class = types.isProxy(prototype) ? undefined : Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof Class === 'function' ? targetOf(Class) : undefined;
}
