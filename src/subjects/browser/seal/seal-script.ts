// What the seal's script, which runs in every frame and worker, shares with the code that installs it.

export const SEAL_KEY = 'leakhound.seal';
/** An expression for the script's object. */
export const SEAL = `globalThis[Symbol.for('${SEAL_KEY}')]`;
/** The global function by which the script says what it has held back. */
export const HELD_BINDING = 'leakhoundHeld';
/** Marks an answer that no server gave. Its value names the request. */
export const INVENTED_HEADER = 'x-leakhound-invented';

export interface SealScript {
  /** New WebSockets connect to `sinkUrl`. `source` is the script that has made this call, for new workers to run. */
  close(sinkUrl: string, source: string): void;
  /** Tells a new worker the address of the page's own script for it. */
  rebase(url: string): void;
  /** Leaves the document with no content and no listener that could run when it is unloaded. */
  empty(): void;
}
