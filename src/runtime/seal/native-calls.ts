// A native function's effects are unknown, so the seal blocks addons and node:sqlite, except for SQLite queries.
import inspector from 'node:inspector';
import path from 'node:path';
import { loadedAddons } from '../experiments/addons.js';
import { OBJECT_GROUP, postNow, toRemote } from '../experiments/mirror.js';
import { type Around, intercept } from '../resources/intercept.js';
import type { LeakhoundGate } from './gate.js';

interface NativeFunction {
  /** Describes a call of the function, such as "a change to an SQLite database". */
  effect: string;
  owner: object;
  name: string;
  value: object;
  isClass: boolean;
}

const HOOK = 'leakhound.nativeCall';
const SQLITE = 'a change to an SQLite database';
const QUERY = /^\s*(select|with|values)\b(?!.*\b(insert|update|delete|replace)\b)/is;
/** Matches the methods that compile a statement or step through a query's rows. */
const SQLITE_READS = /^(prepare|columns|set[A-Z]\w+|location|next|return|pluck|raw|expand|bind|safeIntegers)$/;

/** A separate inspector session, because the shared session's debugger is turned on and off. */
let session: inspector.Session | undefined;

function functionsOf(owner: object, effect: string, depth = 0): NativeFunction[] {
  return Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(([name, { value, set }]) => {
    if (set) return [{ effect, owner, name, value: set, isClass: false }];
    if (Object(value) !== value || name === 'constructor' || ArrayBuffer.isView(value)) return [];
    const inner = depth < 2 ? functionsOf(value, effect, depth + 1) : [];
    const isNative = typeof value === 'function' && Function.prototype.toString.call(value).endsWith('code] }');
    return isNative ? [{ effect, owner, name, value, isClass: /^[A-Z]/.test(name) }, ...inner] : inner;
  });
}

/** Loads node:sqlite even if the program has not, because the program might load it under the seal. */
function loadSqlite(): object | undefined {
  const undo = intercept(process, 'emitWarning', () => {});
  try {
    return process.getBuiltinModule('node:sqlite');
  } finally {
    undo();
  }
}

export class LeakhoundNativeCalls {
  /** Whether the program has called a native function, other than to query SQLite, since the recording began. */
  hasRecordings = false;
  /** True while one of our wrappers is calling the native function. */
  #isPassing = false;

  constructor(private readonly gate: LeakhoundGate) {
    const usesSqlite = (Reflect.get(process, 'moduleLoadList') as string[]).includes('NativeModule sqlite');
    const ofSqlite = functionsOf(loadSqlite() ?? {}, SQLITE);
    const ofAddons = loadedAddons().flatMap(([file, exports]) =>
      functionsOf({ exports }, `a call of the addon ${path.basename(file)}`, -1),
    );
    for (const native of [...ofSqlite, ...ofAddons]) {
      const { writable } = Object.getOwnPropertyDescriptor(native.owner, native.name) ?? {};
      if (writable && !native.isClass) gate.wrap(native.owner, native.name, this.#answering(native));
    }
    this.#stopDirectCalls([...(usesSqlite ? ofSqlite : []), ...ofAddons]);
    gate.divert(process, 'dlopen', () => {
      throw gate.refuse('the loading of an addon');
    });
  }

  /** Under the seal, replays the last result for the same SQL or class of receiver, or else the last result of all. */
  #answering({ effect, name }: NativeFunction): Around {
    const results = new Map<unknown, unknown>();
    if (effect === SQLITE) results.set(undefined, { run: { changes: 0, lastInsertRowid: 0 }, all: [] }[name]);
    return (original, self, args) => {
      // The statements of node:sqlite and of SQLite addons carry their SQL text.
      const { sourceSQL, source, database } = Object(self) as Record<string, unknown>;
      const sql = sourceSQL ?? (database && source);
      const isSqlite = effect === SQLITE || typeof sql === 'string' || /sqlite/i.test(effect);
      const onlyReads = isSqlite && (SQLITE_READS.test(name) || QUERY.test(String(sql)));
      const key = sql ?? Object.getPrototypeOf(Object(self));
      if (this.gate.isClosed && !onlyReads) {
        if (!results.has(key) && !results.has(undefined)) throw this.gate.refuse(effect);
        // `run` and `exec` return nothing that the program would depend on, so their result does not count as a guess.
        if (results.has(key) || (isSqlite && (name === 'run' || name === 'exec'))) this.gate.hold();
        else this.gate.guess(effect);
        return results.get(results.has(key) ? key : undefined);
      }
      const wasPassing = this.#isPassing;
      this.#isPassing = true;
      try {
        const result = Reflect.apply(original, self, args);
        this.hasRecordings ||= !onlyReads;
        if (!onlyReads) results.set(key, result).set(undefined, result);
        return result;
      } finally {
        this.#isPassing = wasPassing;
      }
    };
  }

  /**
   * Constructors, and functions that the program has saved in a variable, bypass every wrapper. A breakpoint catches
   * those calls, but can only stop them by terminating the calling code.
   */
  #stopDirectCalls(functions: NativeFunction[]): void {
    if (functions.length === 0) return;
    const { gate } = this;
    if (!session) {
      session = new inspector.Session();
      session.connect();
    }
    const own = session;
    let isStopping = false;
    Reflect.set(globalThis, Symbol.for(HOOK), (at: number): boolean => {
      if (this.#isPassing) return false;
      gate.held.unstoppable = functions[at].effect;
      isStopping = gate.isClosed;
      return isStopping;
    });
    const paused = (): void => {
      postNow('Debugger.resume', { terminateOnResume: isStopping }, own);
      isStopping = false;
    };
    own.on('Debugger.paused', paused);
    postNow('Debugger.enable', {}, own);
    for (const [at, { value }] of functions.entries()) {
      const condition = `globalThis[Symbol.for('${HOOK}')](${at})`;
      postNow('Debugger.setBreakpointOnFunctionCall', { objectId: toRemote(value, own)?.objectId, condition }, own);
    }
    postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP }, own);
    gate.onRemoval(() => {
      postNow('Debugger.disable', {}, own);
      own.off('Debugger.paused', paused);
      Reflect.deleteProperty(globalThis, Symbol.for(HOOK));
    });
  }
}
