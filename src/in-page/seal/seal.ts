// The script that seals one frame or worker for the experiments. It is bundled into dist/page/seal.js.
// Nothing here is ever taken off: a realm that has been sealed is discarded.

import type { Undo } from '../../runtime/experiments/containers.js';
import { SEAL_KEY, type SealScript } from '../../subjects/browser/seal/seal-script.js';
import { sealChannels } from './channels.js';
import { sealCookies } from './cookies.js';
import { sealCaches, sealFiles } from './files.js';
import { sealIndexedDb } from './indexed-db.js';
import { watchInventedAnswers } from './invented-answers.js';
import { sealWebStorage } from './web-storage.js';
import { rebase, sealNewWorkers } from './workers.js';

class LeakhoundSeal implements SealScript {
  #restoreStorage: Undo | undefined;
  #hasSealedSecureParts = false;

  rebase = rebase;

  close(sinkUrl: string, source: string): void {
    // A worker that is starting gets these interfaces only after the inspector's call, and before its first script's.
    if (!this.#hasSealedSecureParts && 'CacheStorage' in globalThis) {
      this.#hasSealedSecureParts = true;
      sealCaches();
      sealFiles();
    }
    // A service worker is reached through each tab that it serves.
    if (this.#restoreStorage) return;
    this.#restoreStorage = sealWebStorage();
    sealCookies();
    sealIndexedDb();
    sealChannels(sinkUrl);
    sealNewWorkers(source);
    watchInventedAnswers();
  }

  empty(): void {
    this.#restoreStorage?.();
    // Opening a document removes every listener from it and from its window.
    document.open();
    document.close();
  }
}

const key = Symbol.for(SEAL_KEY);
if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: new LeakhoundSeal() });
