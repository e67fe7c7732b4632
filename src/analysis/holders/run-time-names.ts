import type { Step } from '../../result/result.js';
import type { References } from './references.js';
import { SourceNames } from './source-names.js';

const ANY_KEY = '[*]';
const ANY_SYMBOL = '[symbol]';
const GLOBAL = 'globalThis';
/** Matches the symbols that Node and V8 create in C++, whose descriptions appear in no script. */
const ENGINE_SYMBOL = /^(?:node:[a-z_:]+|[a-z_]+_symbol)$/;

/** Whether a report may show this name: either it occurs in the source, or the user asked for the heap's strings. */
export function mayShow({ graph, showStrings }: References, name: string): boolean {
  return showStrings || SourceNames.of(graph).has(name);
}

/** Returns a property's text (`.name`, `['name']` or a symbol's `[name]`), or a placeholder if the name is data. */
export function shownProperty(references: References, text: string): string {
  if (text === ANY_KEY || text === ANY_SYMBOL) return text;
  const [, dotted, quoted, symbol] = /^(?:\.(.*)|\['(.*)'\]|\[(.*)\])$/s.exec(text) ?? [];
  if (ENGINE_SYMBOL.test(symbol ?? '') || mayShow(references, dotted ?? quoted ?? symbol ?? text)) return text;
  return symbol === undefined ? ANY_KEY : ANY_SYMBOL;
}

/** Returns V8's name for an edge of type `property`, or a placeholder if the name is data. */
export function shownEdgeName(references: References, name: string): string {
  const [, symbol, accessed] = /^(?:<symbol ?(.*)>|[gs]et (.+))$/s.exec(name) ?? [];
  if (symbol === '' || ENGINE_SYMBOL.test(symbol ?? '') || mayShow(references, symbol ?? accessed ?? name)) return name;
  return symbol === undefined ? ANY_KEY : '<symbol>';
}

export function shownStep(references: References, step: Step): Step {
  if (step.kind === 'start' && /^globalThis[.[]/.test(step.text)) {
    return { ...step, text: GLOBAL + shownProperty(references, step.text.slice(GLOBAL.length)) };
  }
  if (step.kind !== 'property') return step;
  // The links of a chain are one step: `.left|.right`.
  const parts = step.repeat ? step.text.split(/\|(?=[.[])/) : [step.text];
  const text = [...new Set(parts.map((part) => shownProperty(references, part)))].join('|');
  return { ...step, kind: text === ANY_KEY ? 'element' : 'property', text };
}
