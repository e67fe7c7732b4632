// No wrapper sees a key being added to a dictionary, or Node's own code using its saved copy of `push`. But the
// function that allocates the surviving objects can usually see the container that they go into.
import { types } from 'node:util';
import { classesOf, hiddenOf, isObject, ownValue, textOf } from '../excerpt/reflection.js';
import { type LeakhoundField, longFieldsOf } from './growing-field.js';

const MOST = { depth: 4, objects: 3000, fields: 60, privateReads: 40 };
/** An object with more keys than this may be a dictionary. */
const RECORD_KEYS = 8;

const hasPrivateFields = (object: object): boolean => classesOf(object).some((type) => /\bthis\.#/.test(textOf(type)));

/**
 * Finds the Maps, Sets, arrays, dictionaries, linked lists and long strings within a few fields of these objects,
 * nearest first. `fields` caches the lists and strings of each object that an earlier search has visited.
 */
export function containersNear(objects: object[], fields: WeakMap<object, LeakhoundField[]>): object[] {
  const depths = new Map(objects.map((object) => [object, 0]));
  const containers: object[] = [];
  let privateReads = 0;
  for (const [object, depth] of depths) {
    if (types.isProxy(object) || ArrayBuffer.isView(object) || object === globalThis || object === process) continue;
    if (Array.isArray(object) || types.isMap(object) || types.isSet(object)) {
      containers.push(object);
      continue;
    }
    const keys = Reflect.ownKeys(object);
    const isPlain = typeof object === 'object' && classesOf(object).length <= 1 && !keys.includes('constructor');
    if (isPlain && keys.length > RECORD_KEYS) containers.push(object);
    const own = fields.get(object) ?? (keys.length <= MOST.fields ? longFieldsOf(object, keys) : []);
    if (own.length > 0) fields.set(object, own);
    containers.push(...own);
    if (depth >= MOST.depth || depths.size >= MOST.objects || keys.length > MOST.fields) continue;
    const isHiding = hasPrivateFields(object) && privateReads++ < MOST.privateReads;
    const hidden = isHiding ? hiddenOf(object).members.map(([, value]) => value) : [];
    for (const value of [...keys.map((key) => ownValue(object, key)), ...hidden])
      if (isObject(value) && !depths.has(value)) depths.set(value, depth + 1);
  }
  return containers;
}
