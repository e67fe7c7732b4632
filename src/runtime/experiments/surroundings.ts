// What the code that writes to a holder can see. If the holder has a limit, both its size and the limit are there.
import { types } from 'node:util';
import { localSession } from '../inspector.js';
import { isOwnFile } from '../own-files.js';
import { OBJECT_GROUP, postNow, propertiesOf, type Remote, toLocal } from './mirror.js';

/** A variable or a field. */
export interface Variable {
  name: string;
  read(): unknown;
  write(value: number): void;
}

export interface Surroundings {
  variables: Variable[];
  /** The numbers written in the source around the write. */
  literals: number[];
  /** That source has a way to take entries out. */
  removes: boolean;
}

interface CallFrame {
  callFrameId: string;
  location: { scriptId: string; lineNumber: number; columnNumber: number };
  scopeChain: { type: string; object: Remote }[];
  this: Remote;
}

/** A cache's `set`, what it calls, and what called it. */
const MAX_FRAMES = 3;
/** The scope of a bundle has thousands. Only those that the source around the write names are read from such a one. */
const MAX_VARIABLES = 60;
/** Characters of source on each side of the write. */
const NEARBY = 1500;
/** Scopes that outlive a call. */
const LASTING = /^(closure|module|script|block)$/;
const NAME = /^#?[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const REMOVAL = /\.(delete|shift|splice|clear)\(|\bdelete\s+[\w$.#]+\[/;
const NUMBER = String.raw`\d[\d_]*(?:\.\d+)?(?:e\d+)?`;
const PRODUCT = new RegExp(String.raw`(?<![\w$.])${NUMBER}(?:\s*(?:\*\*?|<<)\s*${NUMBER})*`, 'g');

/** Keeps the debugger on, which `look` needs. Only the pauses that it asks for last longer than an instant. */
export class LeakhoundDebugger {
  readonly #urls = new Map<string, string>();
  readonly #sources = new Map<string, string[]>();
  #onPause: ((frames: CallFrame[]) => void) | undefined;

  constructor() {
    localSession().on('Debugger.scriptParsed', this.#parsed).on('Debugger.paused', this.#paused);
    postNow('Debugger.enable');
    postNow('Debugger.setSkipAllPauses', { skip: false });
  }

  readonly #parsed = ({ params }: { params: { scriptId: string; url: string } }): void => {
    this.#urls.set(params.scriptId, params.url);
  };

  readonly #paused = ({ params }: { params: unknown }): void => {
    try {
      this.#onPause?.((params as { callFrames: CallFrame[] }).callFrames);
    } finally {
      postNow('Debugger.resume');
    }
  };

  /** Call it during a write. */
  readSurroundings(): Surroundings {
    const found: Surroundings = { variables: [], literals: [], removes: false };
    this.#onPause = (frames) => {
      const isProgram = ({ location }: CallFrame): boolean => {
        const url = this.#urls.get(location.scriptId) ?? '';
        return !url.startsWith('node:') && !isOwnFile(url);
      };
      for (const frame of frames.filter(isProgram).slice(0, MAX_FRAMES)) {
        const source = this.#sourceAround(frame);
        found.literals.push(...Array.from(source.matchAll(PRODUCT), ([text]) => evaluate(text)));
        found.removes ||= REMOVAL.test(source);
        found.variables.push(...variablesOf(frame, new Set(source.match(/#?[\p{ID_Continue}$]+/gu))));
      }
    };
    // biome-ignore lint/suspicious/noDebugger: a pause is the only way to a closure's variables.
    debugger;
    this.#onPause = undefined;
    postNow('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
    return found;
  }

  close(): void {
    postNow('Debugger.disable');
    localSession().off('Debugger.scriptParsed', this.#parsed).off('Debugger.paused', this.#paused);
  }

  #sourceAround({ location: { scriptId, lineNumber, columnNumber } }: CallFrame): string {
    let lines = this.#sources.get(scriptId);
    lines ??=
      postNow<{ scriptSource: string }>('Debugger.getScriptSource', { scriptId })?.scriptSource.split('\n') ?? [];
    this.#sources.set(scriptId, lines);
    const line = lines[lineNumber] ?? '';
    const before = [...lines.slice(Math.max(0, lineNumber - 40), lineNumber), line.slice(0, columnNumber)].join('\n');
    const after = [line.slice(columnNumber), ...lines.slice(lineNumber + 1, lineNumber + 40)].join('\n');
    return before.slice(-NEARBY) + after.slice(0, NEARBY).replace(/\/\/# sourceMappingURL.*/s, '');
  }
}

/** `8 * 1024 * 1024`, `2 ** 20` or `1 << 16`. */
function evaluate(product: string): number {
  const power = (text: string): number =>
    text
      .split('**')
      .map(Number)
      .reduce((base, exponent) => base ** exponent);
  const times = (text: string): number => text.split(/(?<!\*)\*(?!\*)/).reduce((all, factor) => all * power(factor), 1);
  return product
    .replaceAll('_', '')
    .split('<<')
    .map(times)
    .reduce((value, bits) => value * 2 ** bits);
}

const isWorthReading = ({ type, subtype }: Remote): boolean =>
  type === 'number' || (type === 'object' && /^(undefined|array|map|set)$/.test(String(subtype)));

function variablesOf(frame: CallFrame, named: Set<string>): Variable[] {
  const names = (object: Remote): string[] => {
    const all = propertiesOf(object).filter(({ name, value }) => value && NAME.test(name) && isWorthReading(value));
    return all.map(({ name }) => name).filter((name) => all.length <= MAX_VARIABLES || named.has(name));
  };
  const scopes = frame.scopeChain.filter(({ type }) => LASTING.test(type));
  const variables = [...new Set(scopes.flatMap(({ object }) => names(object)))].flatMap(
    (name) => accessor(frame, name, `[() => ${name}, (leakhoundValue) => { ${name} = leakhoundValue; }]`) ?? [],
  );
  const fields = (frame.this.type === 'object' && frame.this.objectId ? names(frame.this) : []).flatMap(
    (name) => accessor(frame, name, `((o) => [() => o.${name}, (value) => { o.${name} = value; }])(this)`) ?? [],
  );
  // A limit often lies in an object of options, and a count in one of statistics.
  const all = [...fields, ...variables];
  return [
    ...all,
    ...all.filter(({ name }) => named.has(name) || fields.some((field) => field.name === name)).flatMap(fieldsOf),
  ];
}

/** Functions that are made inside a paused frame go on seeing its variables and private fields after the pause. */
function accessor({ callFrameId }: CallFrame, name: string, expression: string): Variable | undefined {
  const params = { callFrameId, expression, objectGroup: OBJECT_GROUP, silent: true };
  const pair = toLocal(postNow<{ result: Remote }>('Debugger.evaluateOnCallFrame', params)?.result);
  if (!Array.isArray(pair)) return undefined;
  const [get, write] = pair as [() => unknown, (value: number) => void];
  const read = (): unknown => {
    try {
      return get();
    } catch {
      return undefined; // Not yet initialised, or optimised away.
    }
  };
  return { name, read, write };
}

function fieldsOf(variable: Variable): Variable[] {
  const owner = variable.read();
  if (typeof owner !== 'object' || owner === null || Array.isArray(owner) || types.isProxy(owner)) return [];
  const keys = Object.keys(owner);
  // It may be an entry, such as the head of a list, which must be free to go.
  const ref = new WeakRef(owner);
  return (keys.length > MAX_VARIABLES ? [] : keys).map((name) => ({
    name,
    read: () => Object.getOwnPropertyDescriptor(ref.deref() ?? {}, name)?.value,
    write: (value) => void Reflect.set(ref.deref() ?? {}, name, value),
  }));
}
