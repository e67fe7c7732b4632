// What the code that writes to a holder can see. If the holder has a limit, both its size and the limit are there.
import type { Property, Remote } from '../../../runtime/experiments/mirror.js';
import { AGENT, type PageSession } from '../page-session.js';
import type { CallFrame, Pauses } from './pauses.js';

/** A cache's `set` and what called it, below the two or three frames of a framework's reactive proxy. */
const MAX_FRAMES = 5;
/** The scope of a bundle has thousands. Only those that the writing function names are read from such a one. */
const MAX_VARIABLES = 60;
const NAME = /^#?[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const COMPARISON = '(?:[<%]=?|(?<!=)>=?|[=!]==?)';
const COMPARED_NUMBER = new RegExp(String.raw`${COMPARISON}\s*(\d[\d_e]*)|(?<![\w$.])(\d[\d_e]*)\s*${COMPARISON}`, 'g');

const isWorthReading = ({ type, subtype }: Remote): boolean =>
  type === 'number' || (type === 'object' && /^(undefined|array|map|set|proxy)$/.test(String(subtype)));

/** Hands the lab in the page the variables of the frames that write. */
export class WriteSurroundings {
  readonly literals: number[] = [];

  constructor(
    private readonly session: PageSession,
    private readonly pauses: Pauses,
  ) {}

  async read(frames: CallFrame[]): Promise<void> {
    for (const frame of frames.slice(0, MAX_FRAMES)) await this.#readFrame(frame);
  }

  async #readFrame(frame: CallFrame): Promise<void> {
    const source = await this.pauses.sourceOf(frame);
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
    await this.pauses.evaluate(frame, calls);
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
}
