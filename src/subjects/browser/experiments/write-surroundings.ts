// What the code that writes to a holder can see. If the holder has a limit, both its size and the limit are there.
import type { Property, Remote } from '../../../runtime/experiments/mirror.js';
import { AGENT_URL } from '../agent-calls.js';
import { AGENT, type PageSession } from '../page-session.js';

interface Place {
  scriptId: string;
  lineNumber: number;
  columnNumber: number;
}

interface CallFrame {
  callFrameId: string;
  location: Place;
  scopeChain: { type: string; object: Remote; startLocation?: Place; endLocation?: Place }[];
  this: Remote;
}

/** A cache's `set` and what called it, below the two or three frames of a framework's reactive proxy. */
const MAX_FRAMES = 5;
/** The scope of a bundle has thousands. Only those that the writing function names are read from such a one. */
const MAX_VARIABLES = 60;
/** Characters of a function's source on each side of the write. */
const NEARBY = 1000;
const NAME = /^#?[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const COMPARISON = '(?:[<%]=?|(?<!=)>=?|[=!]==?)';
const COMPARED_NUMBER = new RegExp(String.raw`${COMPARISON}\s*(\d[\d_e]*)|(?<![\w$.])(\d[\d_e]*)\s*${COMPARISON}`, 'g');

const isWorthReading = ({ type, subtype }: Remote): boolean =>
  type === 'number' || (type === 'object' && /^(undefined|array|map|set|proxy)$/.test(String(subtype)));

/** Answers the pauses of the lab in the page, by handing it the variables of the frames below. */
export class WriteSurroundings {
  readonly literals: number[] = [];
  readonly #scripts = new Map<string, { url: string; startLine: number; startColumn: number }>();
  #stops: (() => void)[] = [];

  constructor(private readonly session: PageSession) {}

  async start(): Promise<void> {
    const { on, post } = this.session;
    this.#stops = [
      on('Debugger.scriptParsed', (params) => {
        const script = params as { scriptId: string; url: string; startLine: number; startColumn: number };
        this.#scripts.set(script.scriptId, script);
      }),
      on('Debugger.paused', async (params) => {
        await this.#look((params as { callFrames: CallFrame[] }).callFrames).catch(() => {});
        await post('Debugger.resume').catch(() => {});
      }),
    ];
    await post('Debugger.enable');
    await post('Debugger.setSkipAllPauses', { skip: false });
  }

  async stop(): Promise<void> {
    if (this.#stops.length > 0) await this.session.post('Debugger.disable');
    for (const stop of this.#stops.splice(0)) stop();
  }

  async #look(frames: CallFrame[]): Promise<void> {
    const isOurs = ({ location }: CallFrame): boolean => this.#scripts.get(location.scriptId)?.url === AGENT_URL;
    // The page may have a `debugger` statement of its own.
    if (!isOurs(frames[0])) return;
    for (const frame of frames.filter((each) => !isOurs(each)).slice(0, MAX_FRAMES)) await this.#readFrame(frame);
  }

  async #readFrame(frame: CallFrame): Promise<void> {
    const source = await this.#sourceOf(frame);
    const named = new Set(source.match(/#?[\p{ID_Continue}$]+/gu));
    for (const [, after, before] of source.matchAll(COMPARED_NUMBER))
      this.literals.push(Number((after ?? before).replaceAll('_', '')));
    const isCompared = (name: string): boolean => {
      const word = String.raw`(?<![\w$.])${name.replaceAll('$', '\\$')}(?![\w$])`;
      return new RegExp(String.raw`${word}(?:\+\+)?\s*${COMPARISON}|${COMPARISON}\s*(?:\+\+)?${word}`).test(source);
    };
    const calls: string[] = [];
    const add = (name: string, compared: boolean, place: string): void => {
      const accessors = `() => ${place}, (leakhoundValue) => { ${place} = leakhoundValue; }`;
      calls.push(`${AGENT}.lab.addVariable(${JSON.stringify(name)}, ${compared}, ${accessors})`);
    };
    if (frame.this.type === 'object' && frame.this.objectId && frame.this.subtype !== 'array') {
      const fields = await this.#variablesOf(frame.this);
      for (const { name } of fields.length <= MAX_VARIABLES ? fields : []) add(name, true, `this.${name}`);
    }
    for (const { type, object } of frame.scopeChain.filter(({ type }) => type !== 'global' && type !== 'with')) {
      const all = await this.#variablesOf(object);
      for (const { name, value } of all.filter(({ name }) => all.length <= MAX_VARIABLES || named.has(name))) {
        if (type !== 'local') add(name, isCompared(name), name);
        else if (typeof value?.value === 'number' && isCompared(name)) this.literals.push(value.value);
      }
    }
    // Functions that are made inside a paused frame go on seeing its variables and private fields after the pause.
    const { callFrameId } = frame;
    await Promise.all(
      calls.map((expression) =>
        this.session.post('Debugger.evaluateOnCallFrame', { callFrameId, expression, silent: true }),
      ),
    );
  }

  async #variablesOf({ objectId }: Remote): Promise<Property[]> {
    const { result, privateProperties = [] } = await this.session.post<{
      result: Property[];
      privateProperties?: Property[];
    }>('Runtime.getProperties', { objectId, ownProperties: true, nonIndexedPropertiesOnly: true });
    return [...result, ...privateProperties].filter(
      ({ name, value }) => value && NAME.test(name) && isWorthReading(value),
    );
  }

  /** Of the frame's function, near the call. */
  async #sourceOf({ location, scopeChain }: CallFrame): Promise<string> {
    const { scriptId } = location;
    const { scriptSource } = await this.session.post<{ scriptSource: string }>('Debugger.getScriptSource', {
      scriptId,
    });
    const { startLine = 0, startColumn = 0 } = this.#scripts.get(scriptId) ?? {};
    const offsetOf = ({ lineNumber, columnNumber }: Place): number =>
      scriptSource
        .split('\n', lineNumber - startLine)
        .reduce(
          (sum, line) => sum + line.length + 1,
          lineNumber === startLine ? columnNumber - startColumn : columnNumber,
        );
    const { startLocation = location, endLocation = location } = scopeChain.find(({ type }) => type === 'local') ?? {};
    const at = offsetOf(location);
    return scriptSource.slice(
      Math.max(offsetOf(startLocation), at - NEARBY),
      Math.min(offsetOf(endLocation), at + NEARBY),
    );
  }
}
