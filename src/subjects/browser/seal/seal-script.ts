// What the seal's script, which runs in every frame and worker, shares with the code that installs it.

export const SEAL_KEY = 'leakhound.seal';
/** The global function by which the script says what it has held back. */
export const HELD_BINDING = 'leakhoundHeld';
/** Marks an answer that no server gave. Its value names the request. */
export const INVENTED_HEADER = 'x-leakhound-invented';

export const NOT_SEALED = 'a frame or a worker of the page could not be sealed';

export interface Held {
  /** A noun phrase, such as "a WebSocket message". */
  what: string;
  /** The page went on to use an answer that it would have got from outside. */
  isMissed?: boolean;
}

export interface SealScript {
  /** New WebSockets connect to `sinkUrl`. */
  close(sinkUrl: string): void;
  /** Leaves the document with no content and no listener that could run when it is unloaded. */
  empty(): void;
}
