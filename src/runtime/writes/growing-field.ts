// Linked lists and appended strings grow without a container, so they are tracked by the property that holds them.
import { types } from 'node:util';
import { isObject, ownValue, TIMER_LINKS } from '../excerpt/reflection.js';

/** A shorter list or string has not been growing for long. */
const LEAST = { links: 20, characters: 1000 };
/** An object with more properties than this is not searched for a link. */
const MAX_LINK_KEYS = 30;

const isOrdinary = (value: unknown): value is object => isObject(value) && !types.isProxy(value);

/** Yields the objects that are chained by the property `link`. A circular list is stopped within two laps. */
function* follow(first: unknown, link: string): Iterable<object> {
  let marked: unknown;
  for (let at = first, count = 0; isOrdinary(at) && at !== marked; at = ownValue(at, link), count++) {
    if ((count & (count - 1)) === 0) marked = at;
    yield at;
  }
}

function lengthOf(links: Iterable<object>, most = Number.POSITIVE_INFINITY): number {
  let length = 0;
  for (const _ of links) if (++length >= most) break;
  return length;
}

export type FieldName = Pick<LeakhoundField, 'key' | 'link'>;

/** A property whose value is a string or, with `link`, the start of a linked list. It keeps nothing alive. */
export class LeakhoundField {
  readonly owner: WeakRef<object>;

  constructor(
    owner: object,
    readonly key: string,
    readonly link?: string,
  ) {
    this.owner = new WeakRef(owner);
  }

  get #value(): unknown {
    return ownValue(this.owner.deref() ?? {}, this.key);
  }

  links(): Iterable<object> {
    return this.link === undefined ? [] : follow(this.#value, this.link);
  }

  /** The number of links or characters. */
  get size(): number {
    const value = this.#value;
    return typeof value === 'string' ? value.length : lengthOf(this.links());
  }

  get leastGain(): number {
    return this.link === undefined ? LEAST.characters : LEAST.links;
  }
}

/** Returns the long strings and lists in these properties. A list that is held by both ends is returned once. */
export function longFieldsOf(owner: object, keys: (string | symbol)[]): LeakhoundField[] {
  const fields = keys.flatMap((key): LeakhoundField | [] => {
    const value = ownValue(owner, key);
    if (typeof key !== 'string') return [];
    if (typeof value === 'string') return value.length >= LEAST.characters ? new LeakhoundField(owner, key) : [];
    const isRecord = isOrdinary(value) && !Array.isArray(value) && !ArrayBuffer.isView(value);
    const names = isRecord ? Object.keys(value) : [];
    // An owner that has the same property is itself a link of that list.
    const isLink = (name: string): boolean =>
      !TIMER_LINKS.test(name) && !keys.includes(name) && lengthOf(follow(value, name), LEAST.links) === LEAST.links;
    const link = names.length <= MAX_LINK_KEYS ? names.find(isLink) : undefined;
    return link === undefined ? [] : new LeakhoundField(owner, key, link);
  });
  const list = fields.find(({ link }) => link !== undefined);
  return fields.filter((field) => field.link === undefined || field === list);
}

/** The program's object that stands for a container in the heap: the container itself, or the owner of a field. */
export const standInFor = (container: object): object =>
  container instanceof LeakhoundField ? (container.owner.deref() ?? container) : container;
