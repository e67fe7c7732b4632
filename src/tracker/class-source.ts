import { isObject, type MethodKey } from './record.js';
import { tracker } from './tracker.js';

// JavaScript has no way to ask what a class does with itself, so these functions read its source. When in doubt, each
// gives the answer that leaves the class's behaviour unchanged.

export function sourceOf(fn: object): string {
  return Function.prototype.toString.call(tracker.originals.get(fn) ?? fn);
}

export const escapeName = (name: string): string => name.replace(/[^\w]/g, '\\$&');

/** The name by which a class's body refers to the class, whatever is later assigned to its variable. */
export function innerName(source: string): string | undefined {
  return /^(?:class|function)\s+(?!extends\b)([\p{ID_Continue}$]+)/u.exec(source)?.[1];
}

/** Whether the source uses a private name, or the helper that TypeScript, esbuild, Babel or SWC replaces it with. */
export function usesPrivateName(source: string): boolean {
  return /\.\s*#|#\S+\s+in\b|private_?(field|get|set|method|wrapper|in)|ClassBrand|static_?private/i.test(source);
}

/** Whether the function only returns objects that it creates with `new this` or `new Name`. */
export function isFactory(source: string, name: string | undefined): boolean {
  const make = `new\\s+(?:this${name ? `|${escapeName(name)}` : ''})(?![\\w$.])`;
  const locals = [...source.matchAll(new RegExp(`\\b(?:const|let|var)\\s+([\\w$]+)\\s*=\\s*${make}`, 'g'))];
  const made = new RegExp(
    `^\\s*(?:${[make, ...locals.map(([, local]) => `${escapeName(local)}\\s*[;}\\n]`)].join('|')})`,
  );
  const returned = source.split(/\breturn\b/).slice(1);
  return returned.length > 0 ? returned.every((text) => made.test(text)) : new RegExp(`=>\\s*${make}`).test(source);
}

/** Whether a class hands `this.key` out as a value, as in `signal.addEventListener('abort', this.close)`. */
export function handsOut(source: string, key: MethodKey): boolean {
  return new RegExp(`this\\d?${accessTo(key)}(?!\\s*(?:\\(|\\?\\.\\(|=[^=]))`).test(source);
}

/** Whether a class gives each instance its own `key` property, other than a bound copy of its method. */
export function assignsOwn(source: string, key: MethodKey): boolean {
  const name = typeof key === 'string' ? `(?<![\\w$#])${escapeName(key)}` : accessTo(key);
  const lowered = `\\(this,\\s*(?:["']${escapeName(String(key))}["'])`;
  return new RegExp(`${name}\\s*=(?![=>]|[^;,\\n]*\\.bind\\()|${lowered}`).test(source);
}

function accessTo(key: MethodKey): string {
  if (typeof key === 'string') return `\\.${escapeName(key)}(?![\\w$])`;
  return `\\[Symbol\\.${escapeName(key.description?.split('.').pop() ?? '')}\\]`;
}

/** The sources of the classes from `prototype` up to, and without, `end`. */
export function sourcesOfChain(prototype: unknown, end?: object): string {
  let text = '';
  for (let link = prototype; isObject(link) && link !== end; link = Object.getPrototypeOf(link)) {
    const owner: unknown = Object.getOwnPropertyDescriptor(link, 'constructor')?.value;
    if (typeof owner === 'function') text += `${sourceOf(owner)}\n`;
  }
  return text;
}
