// Names a container by the text of the line that adds to it. Reading the heap for its path would pause the program.
import { pathText } from '../../analysis/holders/path-steps.js';
import type { Frame } from '../../portable/frame.js';
import { holderFingerprint, stableFile } from '../../result/fingerprint.js';
import type { Holder, Step } from '../../result/result.js';
import { declaredAbove } from '../../sources/declarations.js';
import type { Sources } from '../../sources/sources.js';
import type { LeakhoundContainerAccount } from '../accounts/containers.js';

/** The names and keys before a method's name, as in `this.byUser[id].` */
const RECEIVER = /[\w$#]+(?:[?!]?\.[\w$#]+|\[[^[\]]*\]|\([^()]*\))*(?=[?!]?\.\s*$)/;
const EVENT = /^[\w$]+\(\s*['"`]([a-z][\w:.-]{0,39})['"`]/i;
/** A receiver is searched for in this many characters before the call, also in a minified line. */
const RECEIVER_LENGTH = 120;

function stepsOf(sources: Sources, place: Frame): Step[] {
  const lines = sources.text(place.file)?.split('\n', place.line) ?? [];
  const before = [...lines.slice(-2, -1), lines.at(-1)?.slice(0, place.column - 1)]
    .map((text = '') => text.trim())
    .join(' ');
  const receiver = RECEIVER.exec(before.slice(-RECEIVER_LENGTH).replace(/\s+\.$/, '.'))?.[0];
  const [name = 'a container', ...rest] = receiver?.match(/\.?[\w$#]+(?![^[(]*[\])])|\[[^[\]]*\]|\([^()]*\)/g) ?? [];
  const { name: _, ...location } = declaredAbove(sources, name, place);
  const accesses = rest.map(
    (text): Step => (text.startsWith('.') ? { kind: 'property', text } : { kind: 'element', text: '[*]' }),
  );
  return [{ kind: 'start', text: name, location }, ...accesses];
}

/** `place` is the innermost call outside Node. */
export function writtenHolder(
  { type, stack, title }: LeakhoundContainerAccount,
  place: Frame,
  sources: Sources,
): Holder {
  const steps = stepsOf(sources, place);
  const isEmitter = stack[0]?.file === 'node:events';
  const isListener = isEmitter || type === 'EventTarget';
  if (isEmitter) {
    const event = EVENT.exec(
      sources
        .text(place.file)
        ?.split('\n', place.line)
        [place.line - 1]?.slice(place.column - 1) ?? '',
    )?.[1];
    const key: Step = event
      ? { kind: 'property', text: /^\w+$/.test(event) ? `.${event}` : `['${event}']` }
      : { kind: 'element', text: '[*]' };
    steps.push({ kind: 'property', text: '._events' }, key);
  } else if (isListener) steps.push({ kind: 'property', text: '[kEvents]' });
  steps[steps.length - 1].className = isEmitter ? 'Array' : type;
  steps.push({
    kind: 'element',
    text: '[*]',
    remove: true,
    className: title.startsWith('function') ? 'Function' : title,
  });
  const owner = isListener ? undefined : sources.packageOf(place.file);
  const fingerprint = holderFingerprint(`${steps[0].text} ${stableFile(place.file)}`, steps);
  return { text: pathText(steps), steps, fingerprint, ...(owner && { package: owner }) };
}
