// Writes to the Cache API and to files, in the origin's private file system or not, seem to succeed and are dropped.
import { hold, prototypeOf, refusal, replace, swallow } from './patch.js';

const CACHE = 'a write to the Cache API';
const FILE = 'a write to a file';

const done = async (): Promise<void> => {};
const yes = async (): Promise<boolean> => true;

export function sealCaches(): void {
  swallow(CACHE, 'Cache', ['put', 'add', 'addAll'], done);
  swallow(CACHE, 'Cache', ['delete'], yes);
  swallow(CACHE, 'CacheStorage', ['delete'], yes);
  replace<CacheStorage>(prototypeOf('CacheStorage'), 'open', async (open, [name], caches) => {
    if (await caches.has(String(name))) return open(name);
    hold(CACHE);
    const none = async (): Promise<never[]> => [];
    return { match: done, matchAll: none, keys: none, put: done, add: done, addAll: done, delete: yes };
  });
  swallow('the removal of a storage bucket', 'StorageBucketManager', ['delete'], done);
}

function nowhere(): WritableStream {
  return Object.assign(new WritableStream(), { write: done, seek: done, truncate: done });
}

/** Stands in for a file or a folder that does not exist. */
function absent(kind: string, name: unknown): object {
  hold(FILE);
  if (kind === 'file') {
    const createSyncAccessHandle = (): Promise<never> => Promise.reject(refusal('a new file'));
    const getFile = async (): Promise<File> => new File([], String(name));
    return { kind, name, getFile, createWritable: async () => nowhere(), createSyncAccessHandle, remove: done };
  }
  const getFileHandle = async (child: unknown): Promise<object> => absent('file', child);
  const getDirectoryHandle = async (child: unknown): Promise<object> => absent('directory', child);
  return { kind, name, getFileHandle, getDirectoryHandle, removeEntry: done, remove: done };
}

export function sealFiles(): void {
  swallow(FILE, 'FileSystemFileHandle', ['createWritable'], async () => nowhere());
  swallow(FILE, 'FileSystemFileHandle', ['move'], done);
  swallow(FILE, 'FileSystemHandle', ['remove'], done);
  swallow(FILE, 'FileSystemDirectoryHandle', ['removeEntry'], done);
  swallow(FILE, 'FileSystemWritableFileStream', ['write', 'truncate', 'close'], done);
  swallow(FILE, 'FileSystemSyncAccessHandle', ['write', 'truncate'], ([bytes]) => Object(bytes).byteLength);
  for (const [method, kind] of Object.entries({ getFileHandle: 'file', getDirectoryHandle: 'directory' })) {
    replace<unknown, Promise<object>>(prototypeOf('FileSystemDirectoryHandle'), method, (get, [name, options]) =>
      get(name).catch((error) => (Object(options).create ? absent(kind, name) : Promise.reject(error))),
    );
  }
}
