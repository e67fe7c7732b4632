import type { HeapGraph, NodeIndex } from '../../graph/heap-graph.js';
import type { Holder } from '../../result/result.js';
import type { Allocation } from '../../runtime/allocations.js';
import { groupBy } from '../../runtime/group-by.js';
import { toPath } from '../../runtime/own-files.js';
import type { Frame } from '../../runtime/sources/frame.js';
import type { Sources } from '../../runtime/sources/sources.js';
import { classOf } from '../holders/node-roles.js';
import { callOf, matchesIn, storeInto } from './function-source.js';

/** What is known of where some alike objects came from. */
export interface Clues {
  nodes: readonly NodeIndex[];
  holder?: Holder;
  allocations?: readonly Allocation[];
  /** Nothing else grew, so whatever stayed allocated is theirs. */
  alone: boolean;
}

/** Enough objects to tell the usual size and site from a stray one. */
const MAX_NODES = 200;

/** Where the objects were made, the user's own code first. Undefined rather than a guess. */
export function allocationSite(graph: HeapGraph, sources: Sources, clues: Clues): Frame[] | undefined {
  const nodes = clues.nodes.toSorted((a, b) => graph.id(b) - graph.id(a)).slice(0, MAX_NODES);
  const className = classOf(graph, nodes[0]);
  const stack = tracedStack(graph, nodes) ?? sampledStack(graph, sources, nodes, clues);
  if (!stack) return undefined;
  // V8 records the functions on the stack and not the lines in them, but each has to name the one it called.
  const callees = new Map<string, string>(
    stack.flatMap((frame, at) => {
      const { file, line } = sources.locate(frame);
      return isSource(frame) ? [[`${file}:${line}`, stack[at - 1]?.name ?? className] as const] : [];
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

/** A sample has a size and a stack but no object, so it is matched by that size and by what its function says. */
function sampledStack(graph: HeapGraph, sources: Sources, nodes: NodeIndex[], clues: Clues): Frame[] | undefined {
  const className = classOf(graph, nodes[0]);
  const sizes = new Set(nodes.map((node) => graph.selfSize(node)));
  const definition = graph.type(nodes[0]) === 'closure' ? graph.location(nodes[0]) : undefined;
  const construction = callOf(className);
  const store = storeInto(clues.holder);

  const scored = (clues.allocations ?? []).map((allocation) => {
    const frames = allocation.stack.filter(isSource);
    const says = (frame: Frame | undefined, pattern: RegExp | undefined): boolean =>
      frame !== undefined && matchesIn(sources, sources.locate(frame), pattern).length > 0;
    const [top] = frames;
    const makesIt = definition
      ? toPath(top.file) === toPath(definition.file) &&
        (top.line - definition.line || top.column - definition.column) < 0
      : top.name === className || says(top, construction);
    const sized = allocation.sizes.reduce((sum, [size, count]) => sum + (sizes.has(size) ? count : 0), 0);
    const storesIt = frames.slice(0, 3).some((frame) => says(frame, store));
    return { allocation, sized, score: (makesIt ? 4 : 0) + (sized > 0 ? 3 : 0) + (storesIt ? 2 : 0) };
  });
  const [best, rival] = scored.sort((a, b) => b.score - a.score || b.sized - a.sized);
  if (!best) return undefined;
  const isClear = best.score > 3 || (best.score > 0 && best.score > (rival?.score ?? 0));
  return isClear || clues.alone ? best.allocation.stack : undefined;
}

function isSource({ file }: Frame): boolean {
  return file !== '' && !file.startsWith('node:');
}
