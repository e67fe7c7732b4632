// Reads the frames below a paused write. A program's debugger answers at once and a page's answers later, so the reader
// sends nothing itself: it yields commands, and its caller resumes it with the replies.

import type { Place } from '../excerpt/excerpt-graph.js';
import type { Property, Remote } from './mirror.js';
import { MAX_VARIABLES, PAUSE_LISTENER } from './surroundings.js';

export interface CallFrame {
  callFrameId: string;
  functionName: string;
  location: Place;
  scopeChain: { type: string; object: Remote; startLocation?: Place; endLocation?: Place }[];
  this: Remote;
}

export interface ParsedScript {
  scriptId: string;
  url: string;
  isModule?: boolean;
  startLine: number;
  startColumn: number;
}

type Command = [method: string, params: object];
/** Yields batches of inspector commands. The reply to a command that failed is undefined. */
export type Dialogue<Result = void> = Generator<Command[], Result, unknown[]>;

/** These frames reach a cache's `set` and its caller, which in a page lie below a framework's reactive proxy. */
const MAX_FRAMES = { program: 3, page: 5 };
/** How much source is read on each side of a call. A page's code is minified, so only the calling function is read. */
const NEARBY = { program: 1500, page: 1000, programLines: 40 };
/** The subtypes of object that can be or hold a usage counter. A page's state is often a reactive proxy. */
const SUBTYPES = { program: /^(undefined|array|map|set)$/, page: /^(undefined|array|map|set|proxy)$/ };
/** The scopes that outlive a call. */
const LASTING = /^(closure|module|script|block|eval)$/;
const NAME = /^#?[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
/** Matches code that certainly removes entries. */
export const REMOVES = /\.(delete|shift|splice|clear)\(|\bdelete\s+[\w$.#]+\[/;
const NUMBER = String.raw`\d[\d_]*(?:\.\d+)?(?:e\d+)?`;
const PRODUCT = new RegExp(String.raw`(?<![\w$.])${NUMBER}(?:\s*(?:\*\*?|<<)\s*${NUMBER})*`, 'g');
const COMPARISON = '(?:[<%]=?|(?<!=)>=?|[=!]==?)';
const COMPARED_NUMBER = new RegExp(
  String.raw`(?<=${COMPARISON}\s*)\d[\d_e]*|(?<![\w$.])\d[\d_e]*(?=\s*${COMPARISON})`,
  'g',
);

const accessorsOf = (place: string): string => `() => ${place}, (leakhoundValue) => { ${place} = leakhoundValue; }`;

export const evaluateOn = ({ callFrameId }: CallFrame, expression: string): Command => [
  'Debugger.evaluateOnCallFrame',
  { callFrameId, expression, silent: true },
];

export class LeakhoundFrameReader {
  readonly #scripts = new Map<string, ParsedScript & { source?: string }>();

  /** `isOwn` tells the URLs of leakhound's own scripts. */
  constructor(
    private readonly kind: 'program' | 'page',
    private readonly isOwn: (url: string) => boolean,
  ) {}

  /** A page that has moved to another process numbers its scripts anew, so a script replaces one with the same id. */
  addScript({ scriptId, url, startLine, startColumn }: ParsedScript): void {
    this.#scripts.set(scriptId, { scriptId, url, startLine, startColumn });
  }

  /** Returns the frames of the measured code, or none if that code paused at a `debugger` statement of its own. */
  measuredFrames(frames: CallFrame[]): CallFrame[] {
    const urlOf = ({ location }: CallFrame): string => this.#scripts.get(location.scriptId)?.url ?? '';
    if (!this.isOwn(urlOf(frames[0]))) return [];
    return frames.filter((frame) => !urlOf(frame).startsWith('node:') && !this.isOwn(urlOf(frame)));
  }

  /** Passes the variables and numbers of the innermost frames to the `LeakhoundSurroundings` that the pause is for. */
  *readSurroundings(frames: CallFrame[]): Dialogue {
    for (const frame of frames.slice(0, MAX_FRAMES[this.kind])) yield* this.#readFrame(frame);
  }

  /** A page can afford to try few numbers, so only those that its code compares are taken, local variables included. */
  *#readFrame(frame: CallFrame): Dialogue {
    const isPage = this.kind === 'page';
    const source = yield* this.sourceAround(frame);
    const named = new Set(source.match(/#?[\p{ID_Continue}$]+/gu));
    const literals = (source.match(isPage ? COMPARED_NUMBER : PRODUCT) ?? []).map(evaluate);
    const hasFields =
      frame.this.type === 'object' && frame.this.objectId && !(isPage && frame.this.subtype === 'array');
    const scopes = frame.scopeChain.filter(({ type }) => LASTING.test(type) || (isPage && type === 'local'));
    const owners = [...(hasFields ? [{ type: 'this', object: frame.this }] : []), ...scopes];
    const replies = yield owners.map(({ object: { objectId } }) => [
      'Runtime.getProperties',
      { objectId, ownProperties: true, nonIndexedPropertiesOnly: true },
    ]);
    const calls = new Set<string>();
    for (const [at, { type }] of owners.entries()) {
      const all = this.#variablesIn(replies[at]);
      for (const { name, value } of all.filter(({ name }) => all.length <= MAX_VARIABLES || named.has(name))) {
        const add = (compared: boolean, withFields: boolean, place: string): string =>
          `${PAUSE_LISTENER}.addVariable('${name}', ${compared}, ${withFields}, ${accessorsOf(place)})`;
        if (type === 'this') calls.add(`((owner) => ${add(true, true, `owner.${name}`)})(this)`);
        else if (type !== 'local') calls.add(add(isCompared(name, source), isPage || named.has(name), name));
        else if (typeof value?.value === 'number' && isCompared(name, source)) literals.push(value.value);
      }
    }
    yield Array.from(calls, (call) => evaluateOn(frame, call));
    const facts = JSON.stringify({ literals: literals.filter(Number.isFinite), removes: REMOVES.test(source) });
    yield [['Runtime.evaluate', { expression: `${PAUSE_LISTENER}.endFrame(${facts})`, silent: true }]];
  }

  #variablesIn(reply: unknown): Property[] {
    const { result = [], privateProperties = [] } = (reply ?? {}) as Partial<Record<string, Property[]>>;
    const isWorthReading = ({ type, subtype }: Remote): boolean =>
      type === 'number' || (type === 'object' && SUBTYPES[this.kind].test(String(subtype)));
    return [...result, ...privateProperties].filter(
      ({ name, value }) => value && NAME.test(name) && isWorthReading(value),
    );
  }

  *sourceAround({ location, scopeChain }: CallFrame): Dialogue<string> {
    const script = this.#scripts.get(location.scriptId);
    if (!script) return '';
    if (script.source === undefined) {
      const [reply] = yield [['Debugger.getScriptSource', { scriptId: script.scriptId }]];
      const { scriptSource = '' } = (reply ?? {}) as { scriptSource?: string };
      // The places in an inline script are those of its document.
      script.source =
        '\n'.repeat(Math.max(0, script.startLine)) + ' '.repeat(Math.max(0, script.startColumn)) + scriptSource;
    }
    const { source } = script;
    const offsetOf = ({ lineNumber, columnNumber }: Place = location): number =>
      source.split('\n', Math.max(0, lineNumber)).reduce((sum, line) => sum + line.length + 1, columnNumber);
    const linesAway = (lines: number): Place => ({
      ...location,
      lineNumber: location.lineNumber + lines,
      columnNumber: 0,
    });
    const { startLocation, endLocation } =
      this.kind === 'page'
        ? (scopeChain.find(({ type }) => type === 'local') ?? {})
        : { startLocation: linesAway(-NEARBY.programLines), endLocation: linesAway(NEARBY.programLines) };
    const [at, nearby] = [offsetOf(), NEARBY[this.kind]];
    const after = source.slice(at, Math.min(offsetOf(endLocation), at + nearby));
    return (
      source.slice(Math.max(offsetOf(startLocation), at - nearby), at) + after.replace(/\/\/# sourceMappingURL.*/s, '')
    );
  }
}

function isCompared(name: string, source: string): boolean {
  const word = String.raw`(?<![\w$.])${name.replaceAll('$', '\\$')}(?![\w$])`;
  return new RegExp(String.raw`${word}(?:\+\+)?\s*${COMPARISON}|${COMPARISON}\s*(?:\+\+)?${word}`).test(source);
}

/** Computes a constant such as `8 * 1024 * 1024`, `2 ** 20` or `1 << 16`. */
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
