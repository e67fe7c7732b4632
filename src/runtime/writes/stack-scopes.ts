// A write reveals its container but not the container's name, so we read the variables in scope on its stack.

import type { Frame } from '../../portable/frame.js';
import { now } from '../event-loop.js';
import type { Place } from '../excerpt/excerpt-graph.js';
import { LeakhoundLoadedScripts } from '../excerpt/loaded-scripts.js';
import { entriesOf, isObject } from '../excerpt/reflection.js';
import type { CallFrame, ParsedScript } from '../experiments/frame-reader.js';
import { allLocal, OBJECT_GROUP, postNow } from '../experiments/mirror.js';
import { localSession } from '../inspector.js';

/** Variables that outlive the call in which they were seen. */
export interface SeenScope {
  /** The position of a function that can see the variables. */
  place: Place;
  /** `module` is an ES module, and `file` the top level of any other script. `closure` also stands for `this`. */
  kind: 'module' | 'file' | 'closure';
  variables: [name: string, value: WeakRef<object>][];
}

/** An arrow function that was added to a container, and what `this` was in the calls that added it. */
export interface AddedArrow {
  arrow: WeakRef<object>;
  receivers: WeakRef<object>[];
}

interface Pause {
  callFrames: CallFrame[];
  hitBreakpoints?: string[];
}

/** A pause takes about 10 ms, and a second where a bundle has put thousands of variables in one scope. */
const PAUSES_MS = 4000;
/** The frames of the writer and of callers that may pass it the container. Further out, only modules are read. */
const NEAR_FRAMES = 4;

function kindOf({ type, startLocation: start }: CallFrame['scopeChain'][number]): SeenScope['kind'] | undefined {
  if (type === 'module') return 'module';
  if (type === 'script' || (type === 'closure' && start?.lineNumber === 0 && start.columnNumber === 0)) return 'file';
  return type === 'closure' || type === 'block' ? 'closure' : undefined;
}

/**
 * Collects scopes in pauses of the debugger, and ends any other pause at once. While the debugger is on, V8 links
 * promises to each other and so keeps more alive. It is therefore off while memory is measured.
 */
export class LeakhoundStackScopes {
  readonly scripts = new LeakhoundLoadedScripts();
  readonly scopes: SeenScope[] = [];
  readonly #seenModules = new Set<string>();
  readonly #seenLines = new Set<string>();
  readonly #breakpoints = new Set<string>();
  /** The arrow functions that were added to each container. */
  readonly arrows = new WeakMap<object, AddedArrow[]>();
  #pausedMs = 0;
  #isOn = false;
  #onPause: ((frames: CallFrame[]) => void) | undefined;

  /** `onReach` gets the objects that a function with a breakpoint can see, and its stack. */
  constructor(
    private readonly onReach: (objects: object[], stack: Frame[]) => void,
    private readonly mayPause: boolean,
  ) {
    localSession().on('Debugger.scriptParsed', this.#parsed).on('Debugger.paused', this.#paused);
    this.turnOn();
  }

  turnOn(): void {
    if (this.#isOn) return;
    this.#isOn = true;
    postNow('Debugger.enable');
    postNow('Debugger.setSkipAllPauses', { skip: false });
  }

  /** Turns the debugger off, which also removes the breakpoints. */
  turnOff(): void {
    this.#isOn = false;
    this.#breakpoints.clear();
    postNow('Debugger.disable');
  }

  /** Reads the scopes of the current stack, once per line. Call it during the write that has this stack. */
  readHere(stack: readonly Frame[]): void {
    const { file, line } = stack.find((frame) => !frame.file.startsWith('node:')) ?? stack[0] ?? {};
    if (this.#seenLines.has(`${file}:${line}`) || this.#pausedMs > PAUSES_MS) return;
    this.#seenLines.add(`${file}:${line}`);
    const wasOn = this.#isOn;
    this.#pause((frames) => this.#readAll(frames));
    if (!wasOn) this.turnOff();
  }

  /** Records `this` of the nearest frames. Call it during the write that adds this arrow function. */
  readReceivers(container: object, arrow: object): void {
    this.#pause((frames) => {
      const seen = allLocal(frames.slice(0, NEAR_FRAMES).map((frame) => frame.this)).filter(isObject);
      const added = { arrow: new WeakRef(arrow), receivers: seen.map((receiver) => new WeakRef(receiver)) };
      this.arrows.set(container, [...(this.arrows.get(container) ?? []), added]);
    });
  }

  #pause(onPause: (frames: CallFrame[]) => void): void {
    this.turnOn();
    if (!this.mayPause || this.#pausedMs > PAUSES_MS) return;
    const start = now();
    this.#onPause = onPause;
    // biome-ignore lint/suspicious/noDebugger: only a pause gives access to the variables of a stack.
    debugger;
    this.#onPause = undefined;
    this.#pausedMs += now() - start;
  }

  /** Reads the stack when the function that starts at this place next runs. */
  readAt({ file, line, column }: Frame): void {
    if (!this.mayPause) return;
    const location = { scriptId: this.scripts.idOf(file), lineNumber: line - 1, columnNumber: column - 1 };
    const { breakpointId } = postNow<{ breakpointId: string }>('Debugger.setBreakpoint', { location }) ?? {};
    if (breakpointId) this.#breakpoints.add(breakpointId);
  }

  close(): void {
    this.turnOff();
    localSession().off('Debugger.scriptParsed', this.#parsed).off('Debugger.paused', this.#paused);
  }

  #reach(frames: CallFrame[]): void {
    const start = now();
    this.onReach(this.#readAll(frames), frames.map(this.#toFrame));
    this.#pausedMs += now() - start;
    if (this.#pausedMs > PAUSES_MS / 2) this.#removeBreakpoints([...this.#breakpoints]);
  }

  #removeBreakpoints(ids: string[]): void {
    for (const breakpointId of ids) {
      this.#breakpoints.delete(breakpointId);
      postNow('Debugger.removeBreakpoint', { breakpointId });
    }
  }

  readonly #parsed = ({ params }: { params: ParsedScript }): void => this.scripts.add(params);

  readonly #paused = ({ params }: { params: unknown }): void => {
    const { callFrames, hitBreakpoints = [] } = params as Pause;
    try {
      const hit = hitBreakpoints.filter((id) => this.#breakpoints.has(id));
      this.#removeBreakpoints(hit);
      const frames = callFrames.filter(({ location }) => !this.scripts.isOwn(location.scriptId));
      if (hit.length > 0) this.#reach(frames);
      else this.#onPause?.(frames);
    } finally {
      postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
      postNow('Debugger.resume');
    }
  };

  readonly #toFrame = ({ functionName: name, location }: CallFrame): Frame => ({
    name,
    file: this.scripts.urlOf(location.scriptId),
    line: location.lineNumber + 1,
    column: location.columnNumber + 1,
  });

  #readAll(frames: CallFrame[]): object[] {
    return frames.flatMap((frame, at) => this.#read(frame, at < NEAR_FRAMES));
  }

  /** Records a frame's scopes. For a near frame, returns every object in scope, including its local variables. */
  #read({ location: place, scopeChain, this: receiver }: CallFrame, isNear: boolean): object[] {
    const isNew = !this.#seenModules.has(place.scriptId);
    if (!isNear && !isNew) return [];
    this.#seenModules.add(place.scriptId);
    const scopes = scopeChain.filter(({ type }) => type !== 'global');
    const [self, ...objects] = allLocal([receiver, ...scopes.map(({ object }) => object)]);
    const all = [
      { kind: 'closure' as const, variables: [['this', self] as const] },
      ...scopes.map((scope, at) => ({ kind: kindOf(scope), variables: entriesOf(Object(objects[at])) })),
    ];
    const seen = all.flatMap(({ kind, variables }) => {
      const held = variables.flatMap(([name, value]) =>
        isObject(value) && value !== globalThis ? { name, value } : [],
      );
      if (kind === 'closure' ? isNear : kind && isNew)
        this.scopes.push({
          place,
          kind: kind ?? 'closure',
          variables: held.map(({ name, value }) => [name, new WeakRef(value)]),
        });
      return held.map(({ value }) => value);
    });
    return isNear ? seen : [];
  }
}
