// Reads signs of a limit where no experiment may be run. A sign proves nothing, so it leaves a holder undecided.
import type { LeadingTimer } from '../../analysis/growth/leading-timers.js';
import { formatCount, formatDuration } from '../../portable/quantities.js';
import type { LabCall } from '../../runtime/experiments/lab.js';
import { EXPOSED, type Properties } from '../../runtime/experiments/mirror.js';
import type { Post } from '../../runtime/inspector.js';
import { AROUND_WRITE, textAround } from '../../sources/limits-in-code.js';
import type { Sources } from '../../sources/sources.js';
import type { Limit, Outcome } from '../../verdict/evidence.js';
import { cacheOf, type Named } from '../named.js';
import type { TestResult } from './targets.js';

const OBJECT_GROUP = 'leakhound-signs';
const CAPACITY = /^[#_]*(max(imum)?_?(size|entries|items|keys|length|count|bytes)?|limit|capacity)$/i;
const LIFETIME = /^[#_]*(\w*ttl\w*|max_?age\w*|expir\w*|window_?ms)$/i;

/** This runs in the program. It reads getters too, since a minified class has its real names only there. */
const READ_NUMBERS = `function (source) {
  const numbers = {};
  const read = (owner) => {
    for (let at = owner; at && at !== Object.prototype; at = Object.getPrototypeOf(at))
      for (const name of Object.getOwnPropertyNames(at))
        try { if (new RegExp(source, 'i').test(name) && typeof owner[name] === 'number') numbers[name] = owner[name]; } catch {}
  };
  read(this);
  for (const name of ['options', 'opts', 'config', '_options']) read(Object(Object.getOwnPropertyDescriptor(this, name)?.value));
  return numbers;
}`;

const TAKE_EXPOSED = `((key) => [globalThis[key], delete globalThis[key]][0])(Symbol.for('${EXPOSED}'))`;

/** The ways to read a subject. Only its lab knows the objects of an excerpt. */
export interface Reader {
  post: Post;
  lab?: LabCall;
}

/** Resolves to the numbers with matching names on a live object, or to none if the object has gone. */
async function numbersOn(subject: Reader, id: number, names: RegExp): Promise<[string, number][]> {
  const { post, lab } = subject;
  try {
    await lab?.('expose', id);
    const [method, params] = lab
      ? ['Runtime.evaluate', { expression: TAKE_EXPOSED }]
      : ['HeapProfiler.getObjectByHeapObjectId', { objectId: String(id) }];
    const { result } = await post<{ result: { objectId: string } }>(method, { ...params, objectGroup: OBJECT_GROUP });
    const { objectId } = result;
    const call = {
      objectId,
      functionDeclaration: READ_NUMBERS,
      arguments: [{ value: names.source }],
      returnByValue: true,
      silent: true,
    };
    const open = await post<{ result: { value?: Record<string, number> } }>('Runtime.callFunctionOn', call);
    const { privateProperties = [] } = await post<Properties>('Runtime.getProperties', {
      objectId,
      ownProperties: true,
      nonIndexedPropertiesOnly: true,
    });
    const hidden = privateProperties.map(({ name, value }): [string, number] => [name, Number(value?.value)]);
    return [...Object.entries(open.result.value ?? {}), ...hidden].filter(
      ([name, value]) => names.test(name) && value > 0 && Number.isFinite(value),
    );
  } catch {
    return [];
  } finally {
    await post('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP }).catch(() => {});
  }
}

type Sign = Pick<Outcome, 'sign' | 'suggested'>;

/** The numbers with such names on the object that has a suspect's first container. */
async function numbersOfCache(reader: Reader, { growth, receivers, facts }: Named, names: RegExp) {
  if (!facts.hasContainer) return [];
  return numbersOn(reader, growth.holders.graph.id(cacheOf(growth, receivers[0].node)), names);
}

/** Whether the container's owner has a capacity that is exactly the length at which one of its arrays was made. */
export async function isMadeForCapacity(reader: Reader, named: Named, slots: number): Promise<boolean> {
  return (await numbersOfCache(reader, named, CAPACITY)).some(([, value]) => value === slots);
}

/** Finds a field of the container's owner that reads like a lifetime, or like a limit that is not yet passed. */
export async function fieldSign(
  reader: Reader,
  named: Named,
  entries: number,
  untested: { capacity: boolean; expiry: boolean },
): Promise<Sign | undefined> {
  if (!(untested.capacity || untested.expiry)) return undefined;
  const numbers = await numbersOfCache(reader, named, new RegExp(`${CAPACITY.source}|${LIFETIME.source}`, 'i'));
  const [name = '', value] =
    numbers.find(([name, value]) => (CAPACITY.test(name) ? untested.capacity && value >= entries : untested.expiry)) ??
    [];
  if (value === undefined) return undefined;
  const suggested: Limit = CAPACITY.test(name)
    ? { kind: 'capacity', entries: value }
    : { kind: 'expiry', lifetimeMs: value };
  return { sign: `it has ${name} = ${formatCount(value)}`, suggested };
}

/** Finds a timer whose code can remove the suspect's entries, and that has not had the time to fire twice. */
export async function timerSign(
  reader: Reader,
  { growth }: Named,
  timers: LeadingTimer[],
  watchedMs: number,
): Promise<Sign | undefined> {
  for (const { nodes } of timers.filter(({ removes }) => removes)) {
    const [[, delayMs] = ['', 0]] = await numbersOn(
      reader,
      growth.holders.graph.id(nodes[nodes.length - 1]),
      /^_idleTimeout$/,
    );
    if (delayMs <= watchedMs / 2) continue;
    return {
      sign: `a timer of ${formatDuration(delayMs)} may clear it`,
      suggested: { kind: 'expiry', lifetimeMs: delayMs },
    };
  }
  return undefined;
}

/** The source around each call that leads to a write. What Node's own code keeps, such as listeners, has no limit. */
export function codeAround(sources: Sources, writers: TestResult['writers'] = []): string[] {
  const frames = writers.flatMap((stack = []) =>
    stack[0]?.file.startsWith('node:') ? [] : stack.slice(0, AROUND_WRITE.frames),
  );
  return frames.map((frame) => textAround(sources, sources.locate(frame)));
}
