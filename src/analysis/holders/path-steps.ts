import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { SourceLocation } from '../../portable/frame.js';
import { formatCount } from '../../portable/quantities.js';
import type { Step } from '../../result/result.js';
import { isOwnFile } from '../../runtime/own-files.js';
import type { Sources } from '../../sources/sources.js';
import { nameBlockVariables } from './block-variables.js';
import type { Hop } from './holder-tree.js';
import { classOf, isValue, Role, rolesOf } from './node-roles.js';
import { PENDING_REACTION, type References } from './references.js';
import { mayShow, shownEdgeName, shownStep } from './run-time-names.js';
import { isLink } from './signatures.js';
import { WrittenNames } from './written-names.js';

/** The longest run of steps that is recognised as one link of a chain, such as closure, variable and property. */
const MAX_PERIOD = 8;
/** A path with more steps than this after folding is irregular, and its middle is left out as uninformative. */
const MAX_STEPS = 40;
/** A path this short, such as a loop between two neighbours, is written out link by link. */
const MAX_SPELLED_LINKS = 2;
const LISTENER_LISTS = /^(\._events|\[(kEvents|events)\])$/;

/** Turns `start` and the hops into steps in source terms. `cut` is the hop to mark; -1 marks the start itself. */
export function toSteps(references: References, sources: Sources, start: Step, hops: Hop[], cut?: number): Step[] {
  const names = new WrittenNames(references, sources);
  return toRawSteps(references, sources, start, hops, cut, names).map((step) => shownStep(references, step));
}

/** Like `toSteps`, but keeps run-time names, which reports hide by default. Without `names` it uses V8's names. */
export function toRawSteps(
  references: References,
  sources: Sources,
  start: Step,
  hops: Hop[],
  cut?: number,
  names?: WrittenNames,
): Step[] {
  const { graph } = references;
  const roles = rolesOf(graph);
  const className = (node: NodeIndex): string => names?.classOf(node) ?? classOf(graph, node);
  const steps: Step[] = [cut === -1 ? { ...start, remove: true } : start];
  let inListeners = false;
  let afterLink = false;

  const arriveAt = (node: NodeIndex): void => {
    const last = steps[steps.length - 1];
    if (!isValue(roles[node])) return;
    const closure = roles[node] === Role.function ? node : suspendedFunction(graph, node);
    // A Proxy stands for its target, and the cell of a variable for its value.
    if (last.kind !== 'closure' && /^(Proxy|system|)$/.test(last.className ?? '')) last.className = className(node);
    if (closure === undefined) return;
    const noun = closure !== node ? 'suspended function' : inListeners ? 'listener' : 'function';
    const step = closureStep(graph, sources, closure, noun, names);
    if (step) steps.push(step);
    if (step || closure !== node) inListeners = false;
  };

  if (hops.length > 0 && !passesAsObject(references, hops[0])) arriveAt(hops[0].from);
  for (const [index, hop] of hops.entries()) {
    if (roles[hop.from] === Role.scope && graph.edgeType(hop.edge) === 'hidden') {
      const file = steps.findLast(({ kind }) => kind === 'closure')?.location?.file;
      nameBlockVariables(graph, hop.from, () => file && sources.text(file));
    }
    const found = references.of(hop.from, hop.edge);
    // Node's field between a timer and its callback tells the reader nothing.
    const reference = found?.text === '._onTimeout' && index !== cut ? undefined : found;
    const last = steps[steps.length - 1];
    if (reference) {
      const link = isLink(references, reference, hop.from, hop.to) && hops.length > MAX_SPELLED_LINKS;
      if (link && (afterLink || last.text === reference.text)) {
        last.repeat = (last.repeat ?? 1) + 1;
        if (!last.text.split('|').includes(reference.text))
          last.text = [...last.text.split('|'), reference.text].sort().join('|');
      } else {
        const { kind, text } = reference;
        const step: Step = {
          kind: kind === 'property' || kind === 'element' || kind === 'variable' ? kind : 'internal',
          text,
        };
        steps.push(names?.step(hop, step) ?? step);
      }
      afterLink = link;
      inListeners ||= LISTENER_LISTS.test(reference.text);
      if (index === cut) steps[steps.length - 1].remove = true;
    } else if (last.text === PENDING_REACTION && graph.name(hop.to) === 'system / PromiseReaction') {
      last.repeat = (last.repeat ?? 1) + 1;
    }
    if (index === hops.length - 1 || !passesAsObject(references, hops[index + 1])) arriveAt(hop.to);
    else if (isValue(roles[hop.to])) steps[steps.length - 1].className ??= className(hop.to);
  }
  return shorten(foldChains(steps));
}

/** Whether a hop leaves its node by a property, as with a class's static field. The node then needs no closure step. */
function passesAsObject(references: References, hop: Hop): boolean {
  const kind = references.of(hop.from, hop.edge)?.kind;
  return kind === 'property' || kind === 'element';
}

function suspendedFunction(graph: HeapGraph, node: NodeIndex): NodeIndex | undefined {
  return graph.name(node).endsWith('Generator') ? graph.child(node, 'function') : undefined;
}

function closureStep(
  graph: HeapGraph,
  sources: Sources,
  closure: NodeIndex,
  noun: string,
  names?: WrittenNames,
): Step | undefined {
  const bound = graph.child(closure, 'bound_function');
  const target = bound ?? closure;
  const found = graph.location(target);
  const generated = found?.file ? found : undefined;
  const location = generated && sources.locate(generated);
  const name = (names?.functionName(target) ?? graph.name(target)) || (location && assignedName(sources, location));
  // V8's own continuations, such as the one that resumes an `await`, have neither a name nor a source.
  if ((!generated && !name) || (generated && isOwnFile(generated.file))) return undefined;
  const text = `${bound === undefined ? '' : 'bound '}${noun}${name && name !== 'native_bind' ? ` ${name}` : ''}`;
  return { kind: 'closure', text, ...(location && { location }) };
}

/** A compiler that turns `onPrice = () => {}` into a call leaves the function without the name it has in the source. */
function assignedName(sources: Sources, { file, line, column }: SourceLocation): string | undefined {
  const before =
    line > 0
      ? sources
          .text(file)
          ?.split('\n', line)
          [line - 1]?.slice(0, column - 1)
      : undefined;
  return before && /([\w$#]+)\s*=\s*(?:async\s*)?\(?$/.exec(before.slice(-80))?.[1];
}

/** Collapses a repeating run of steps into one copy, with the repeat count on its first step. */
function foldChains(steps: Step[]): Step[] {
  const same = (a: Step, b: Step | undefined): boolean =>
    a.kind === b?.kind && a.text === b.text && a.location?.line === b.location?.line;
  const folded: Step[] = [];
  for (let at = 0; at < steps.length; ) {
    let period = 1;
    let times = 1;
    for (let size = 1; size <= MAX_PERIOD && times < 3; size++) {
      let length = 0;
      while (at + size + length < steps.length && same(steps[at + length], steps[at + size + length])) length++;
      [period, times] = [size, 1 + Math.floor(length / size)];
    }
    if (times < 3) {
      folded.push(steps[at++]);
      continue;
    }
    const link = steps.slice(at, at + period);
    for (let offset = period; offset < period * times; offset++) {
      if (steps[at + offset].remove) link[offset % period].remove = true;
    }
    link[0].repeat = times;
    folded.push(...link);
    at += period * times;
  }
  return folded;
}

function shorten(steps: Step[]): Step[] {
  if (steps.length <= MAX_STEPS) return steps;
  const middle = steps.slice(MAX_STEPS / 2, -MAX_STEPS / 4);
  const gap: Step = { kind: 'internal', text: 'further references', repeat: middle.length };
  if (middle.some((step) => step.remove)) gap.remove = true;
  return [...steps.slice(0, MAX_STEPS / 2), gap, ...steps.slice(-MAX_STEPS / 4)];
}

/** Returns a step for every hop, with V8's internal nodes and names left in. */
export function toInternalSteps(references: References, start: Step, hops: Hop[]): Step[] {
  const { graph } = references;
  const roles = rolesOf(graph);
  const steps = hops.map(({ edge, to }): Step => {
    const type = graph.edgeType(edge);
    let name = graph.weakMapPair(edge) ? 'WeakMap pair' : String(graph.edgeName(edge)).replace(/^\d+$/, '[*]');
    if (type === 'property') name = shownEdgeName(references, name);
    // Compiled code may be named after a pattern that was made at run time.
    const isNamed = graph.type(to) !== 'code' || mayShow(references, graph.name(to));
    const className = isValue(roles[to]) ? classOf(graph, to) : (isNamed && graph.name(to)) || `(${graph.type(to)})`;
    return { kind: 'internal', text: `${type} ${name}`, className };
  });
  return shorten(foldChains([shownStep(references, start), ...steps]));
}

/** Formats a path as one line. */
export function pathText(steps: Step[]): string {
  let text = '';
  for (const [index, step] of steps.entries()) {
    const joined =
      (step.kind === 'property' || step.kind === 'element') && !steps[index - 1].location && !steps[index - 1].repeat;
    const { location } = step;
    text += `${index === 0 || joined ? '' : ' → '}${step.text}`;
    if (location) text += ` (${location.file}${location.line > 0 ? `:${location.line}` : ''})`;
    if (step.repeat) text += ` × ${formatCount(step.repeat)}`;
  }
  const { className } = steps[steps.length - 1];
  return className ? `${text} → ${className}` : text;
}
