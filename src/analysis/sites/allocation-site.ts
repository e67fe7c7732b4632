import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Frame } from '../../portable/frame.js';
import { groupBy } from '../../portable/group-by.js';
import type { Holder } from '../../result/result.js';
import { type Allocations, isProgramFrame, sampledBytes } from '../../runtime/memory/allocations.js';
import { toPath } from '../../runtime/own-files.js';
import type { Sources } from '../../sources/sources.js';
import { classOf } from '../holders/node-roles.js';
import { callOf, encloses, matchesIn, storeInto } from './function-source.js';

/** What is known about where a set of similar objects came from. */
export interface Clues {
  nodes: readonly NodeIndex[];
  /** The nodes are the parts of one value, rather than the entries of an object group. */
  alone: boolean;
  /** What the source calls their class, if V8 does not. */
  className?: string;
  holder?: Holder;
  allocations?: Allocations;
}

/** Enough objects to tell the usual size and site from an odd one. */
const MAX_NODES = 200;
const MAX_STACKS = 400;
/** A literal or built-in object has no constructor to go by, so its site needs this share of the same-size samples. */
const CLEAR_SHARE = 0.8;

/** Returns the stack that made the objects, the user's own code first. Returns undefined rather than a guess. */
export function allocationSite(graph: HeapGraph, sources: Sources, clues: Clues): Frame[] | undefined {
  const nodes = clues.nodes.toSorted((a, b) => graph.id(b) - graph.id(a)).slice(0, MAX_NODES);
  const className = clues.className ?? classOf(graph, nodes[0]);
  const stack = tracedStack(graph, nodes) ?? sampledStack(graph, sources, nodes, clues);
  if (!stack) return undefined;
  // V8 records the functions on the stack but not the lines in them, so each is searched for its call of the next.
  const callees = new Map<string, string>(
    stack.flatMap((frame, at) => {
      const { file, line } = sources.locate(frame);
      const callee = at === 0 ? className : sources.nameOf(stack[at - 1].name, stack[at - 1]);
      return isProgramFrame(frame) ? [[`${file}:${line}`, callee] as const] : [];
    }),
  );
  const definition = graph.type(nodes[0]) === 'closure' ? graph.location(nodes[0]) : undefined;
  const frames = sources.stack(stack).map((frame) => {
    const callee = callees.get(`${frame.file}:${frame.line}`);
    const calls = callees.keys().next().value === `${frame.file}:${frame.line}` ? [className, callee] : [callee];
    if (definition && callee === className) return { ...frame, ...sources.locate(definition) };
    const lines = [...calls.map(callOf), storeInto(clues.holder)].map((pattern) => matchesIn(sources, frame, pattern));
    return { ...frame, ...lines.find((matches) => matches.length === 1)?.[0] };
  });
  const outside = frames.filter((frame, at) => at > 0 || frames.length === 1 || frame.name !== className);
  return outside.length > 0 ? outside : undefined;
}

/** An allocation timeline has each node's own stack. */
function tracedStack(graph: HeapGraph, nodes: NodeIndex[]): Frame[] | undefined {
  const stacks = nodes.map((node) => graph.allocationStack(node)).filter((stack) => stack !== undefined);
  return [...groupBy(stacks, (stack) => JSON.stringify(stack)).values()].sort((a, b) => b.length - a.length)[0]?.[0];
}

/** A sample has a size and a stack but no object. Stacks are narrowed down by size, and then checked in the source. */
function sampledStack(graph: HeapGraph, sources: Sources, nodes: NodeIndex[], clues: Clues): Frame[] | undefined {
  if (!clues.allocations) return undefined;
  const { stacks, intervalBytes } = clues.allocations;
  const className = classOf(graph, nodes[0]);
  const sizes = new Set(nodes.map((node) => sampledBytes(graph.selfSize(node), intervalBytes)));
  const declared = graph.location(nodes[0]);
  const definition = graph.type(nodes[0]) === 'closure' ? declared : undefined;
  const construction = callOf(clues.className ?? className);
  const store = storeInto(clues.holder);
  const says = (frame: Frame, pattern: RegExp | undefined): boolean =>
    matchesIn(sources, sources.locate(frame), pattern).length > 0;

  // A minifier gives one name to many functions.
  const isConstructor = ({ name, ...place }: Frame): boolean =>
    name === className &&
    (!declared ||
      (toPath(place.file) === toPath(declared.file) &&
        place.line === declared.line &&
        place.column === declared.column));

  const candidates = stacks.slice(0, MAX_STACKS).flatMap(({ stack, samples }) => {
    const frames = stack.filter(isProgramFrame);
    const [top] = frames;
    if (!top) return [];
    const makesIt = definition
      ? toPath(top.file) === toPath(definition.file) &&
        encloses(sources, sources.locate(top), sources.locate(definition))
      : isConstructor(top) || says(top, construction);
    const sized = samples.filter(({ bytes }) => sizes.has(bytes)).length;
    const storesIt = frames.slice(0, 3).some((frame) => says(frame, store));
    return {
      stack,
      top,
      sized,
      makesIt,
      storesIt,
      score: (makesIt ? 4 : 0) + (sized > 0 ? 3 : 0) + (storesIt ? 2 : 0),
    };
  });
  const [best] = candidates.sort((a, b) => b.score - a.score || b.sized - a.sized);
  if (!best) return undefined;
  const sizedIn = (some: typeof candidates): number => some.reduce((sum, { sized }) => sum + sized, 0);
  const alike = candidates.filter(({ top }) => top.file === best.top.file && top.line === best.top.line);
  if (best.makesIt && (best.sized > 0 || !definition)) {
    // A package creates instances of a class in many places, so one live sample from a place proves nothing.
    const isClear = sizedIn(alike) >= Math.max(2, sizedIn(candidates.filter(({ makesIt }) => makesIt)) / 2);
    const isUsers = best.stack
      .filter(isProgramFrame)
      .slice(0, 2)
      .some((frame) => sources.isUserFile(sources.locate(frame).file));
    return definition || isUsers || isClear ? best.stack : undefined;
  }
  // An instance of a class is made by `new`, and a function where it is written.
  if (declared && !declared.file.startsWith('node:') && className !== 'Object') return undefined;
  if (best.storesIt) return best.sized > 0 || clues.alone ? best.stack : undefined;
  return sizedIn(alike) >= Math.max(2, sizedIn(candidates) * CLEAR_SHARE) && says(best.top, makerOf(className))
    ? best.stack
    : undefined;
}

/** Source that makes a value of a built-in kind without naming its class. */
function makerOf(className: string): RegExp | undefined {
  if (className === 'Object') return /[=(,:[]\s*\{|return\s*\{|Object\.(create|assign)\(/g;
  if (className === 'Array') return /[=(,:]\s*\[|return\s*\[|\.(map|filter|slice|concat|from)\(/g;
  return className === 'Promise' ? /\basync\b|\bawait\b|\.then\(|\bPromise\./g : undefined;
}
