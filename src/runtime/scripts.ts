import inspector from 'node:inspector';
import { localSession, type Post, postLocal } from './inspector.js';
import { isOwnFile } from './own-files.js';

/** A loaded script that has a source map. Plain data, so that it can be sent to another process. */
export interface ScriptInfo {
  url: string;
  /** A `data:` URL, or an address relative to the script. */
  sourceMapURL: string;
  /** What V8 adds to the script's positions: the `lineOffset` and `columnOffset` of node:vm. */
  startLine?: number;
  startColumn?: number;
  /** The generated code, for a script that is in no file. Without it, minified names stay as they are. */
  text?: string;
}

/** Listens to one Chrome DevTools Protocol event. May return a function that stops listening. */
export type On = (event: string, listener: (params: unknown) => void) => unknown;

export const onLocal: On = (event, listener) => {
  const forward = (message: { params: unknown }) => listener(message.params);
  localSession().on(event, forward);
  return () => localSession().off(event, forward);
};

/**
 * The loaded scripts that have source maps. Only V8 knows the maps that a loader or a test runner made in memory.
 * Turning the last debugger off makes V8 drop its block coverage counters.
 */
export async function listScripts(post: Post = postLocal, on: On = onLocal): Promise<ScriptInfo[]> {
  const scripts = new Map<string, ScriptInfo>();
  const stop = on('Debugger.scriptParsed', (params) => {
    const { url, sourceMapURL, startLine, startColumn } = params as Partial<ScriptInfo>;
    if (url && sourceMapURL && !isOwnFile(url)) scripts.set(url, { url, sourceMapURL, startLine, startColumn });
  });
  try {
    // Enabling replays every script. The commands are sent together, so that no `debugger` statement can pause.
    await Promise.all([
      post('Debugger.enable'),
      post('Debugger.setSkipAllPauses', { skip: true }),
      post('Debugger.disable'),
    ]);
  } finally {
    if (typeof stop === 'function') stop();
  }
  return [...scripts.values()];
}

const HELD = Symbol.for('leakhound.heldDebugger');

/** `listScripts` for a process that may be measuring coverage. A second session keeps a debugger on for good. */
export function listScriptsKeepingCoverage(): Promise<ScriptInfo[]> {
  // Store the session on the module, which unlike `globalThis` is shared by all of Jest's realms.
  if (!(HELD in inspector)) {
    const session = new inspector.Session();
    session.connect();
    session.post('Debugger.enable');
    session.post('Debugger.setSkipAllPauses', { skip: true });
    Object.defineProperty(inspector, HELD, { value: session });
  }
  return listScripts();
}
