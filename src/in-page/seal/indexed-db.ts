// Each write to IndexedDB becomes a read, so that its request succeeds and its transaction completes as usual.
import { hold, prototypeOf, replace } from './patch.js';

const WHAT = 'a write to IndexedDB';
/** This is above any key that a store has generated. */
const FIRST_GENERATED_KEY = 2 ** 40;

const withResult = (request: unknown, value: unknown): unknown => Object.defineProperty(request, 'result', { value });
const placeOf = (store: IDBObjectStore, key: unknown): string =>
  JSON.stringify([store.transaction.db.name, store.name, key]);

function keyIn(value: unknown, keyPath: string | string[] | null): unknown {
  if (Array.isArray(keyPath)) return keyPath.map((each) => keyIn(value, each));
  return keyPath?.split('.').reduce((owner, name) => Object(owner)[name], value);
}

export function sealIndexedDb(): void {
  /** `get` finds what was put or deleted by its key. Ranges, indexes and cursors see the store as it was. */
  const written = new Map<string, unknown>();
  let generated = FIRST_GENERATED_KEY;
  const pretend = (store: IDBObjectStore, result?: unknown): unknown => {
    hold(WHAT);
    return withResult(store.count(0), result);
  };
  const stores = prototypeOf('IDBObjectStore');
  for (const name of ['put', 'add']) {
    replace<IDBObjectStore>(stores, name, (_, [value, given], store) => {
      const key = given ?? keyIn(value, store.keyPath) ?? generated++;
      written.set(placeOf(store, key), structuredClone(value));
      return pretend(store, key);
    });
  }
  replace<IDBObjectStore>(stores, 'delete', (_, [key], store) => {
    if (!(key instanceof IDBKeyRange)) written.set(placeOf(store, key), undefined);
    return pretend(store);
  });
  replace<IDBObjectStore>(stores, 'clear', (_, _args, store) => pretend(store));
  replace<IDBObjectStore>(stores, 'get', (get, args, store) => {
    const [request, place] = [get(...args), placeOf(store, args[0])];
    return written.has(place) ? withResult(request, structuredClone(written.get(place))) : request;
  });
  for (const name of ['update', 'delete']) {
    replace<IDBCursor>(prototypeOf('IDBCursor'), name, (_, _args, { source, primaryKey }) =>
      pretend(source instanceof IDBIndex ? source.objectStore : source, name === 'update' ? primaryKey : undefined),
    );
  }
  sealDatabases();
}

function sealDatabases(): void {
  const factory = prototypeOf('IDBFactory');
  replace<IDBFactory, IDBOpenDBRequest>(factory, 'open', (open, args) => {
    const request = open(...args);
    request.addEventListener('upgradeneeded', (event) => {
      hold('a new IndexedDB database or version', true);
      event.stopImmediatePropagation();
      request.transaction?.abort();
    });
    return request;
  });
  replace(factory, 'deleteDatabase', (remove) => {
    hold(WHAT);
    return remove('leakhound: no such database');
  });
}
