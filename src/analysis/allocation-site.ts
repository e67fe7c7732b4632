import type { HeapGraph, NodeIndex } from '../graph/heap-graph.js';
import type { Frame } from '../runtime/frame.js';
import type { Sources } from '../runtime/sources.js';
import { groupBy } from './group-by.js';
import { classOf } from './node-roles.js';
import type { Holder } from './result.js';

/** Enough traced objects to tell the usual site from a stray one. */
const MAX_SAMPLES = 200;
/** Only the newest objects were traced. An old one may lie where a traced one lay, and show its trace. */
const MAX_CANDIDATES = 2000;
/** How far below a function's first line its call is looked for. */
const MAX_FUNCTION_LINES = 80;

/** Where most of these nodes were allocated, if the snapshot has traces. */
export function allocationSite(
  graph: HeapGraph,
  sources: Sources,
  nodes: readonly NodeIndex[],
  holder?: Holder,
): Frame[] | undefined {
  const stacks: Frame[][] = [];
  for (const node of nodes.toSorted((a, b) => graph.id(b) - graph.id(a)).slice(0, MAX_CANDIDATES)) {
    if (stacks.length === MAX_SAMPLES) break;
    const stack = graph.allocationStack(node);
    if (stack?.length) stacks.push(stack);
  }
  if (stacks.length === 0) return undefined;
  const [usual] = [...groupBy(stacks, (stack) => JSON.stringify(stack.slice(0, 6))).values()].reduce((a, b) =>
    b.length > a.length ? b : a,
  );
  const className = classOf(graph, nodes[0]);
  // V8 traces the functions on the stack and not the lines in them, but each has to name the one it called.
  const callees = new Map(
    usual.map((frame, at) => {
      const { file, line } = sources.locate(frame);
      return [`${file}:${line}`, usual[at - 1]?.name ?? className];
    }),
  );
  const frames = sources
    .stack(usual)
    .map(
      (frame) =>
        lineIn(sources, frame, callOf(callees.get(`${frame.file}:${frame.line}`))) ??
        lineIn(sources, frame, useOf(holder)) ??
        frame,
    );
  const outside = frames.filter((frame, at) => at > 0 || frames.length === 1 || frame.name !== className);
  return outside.length > 0 ? outside : undefined;
}

function callOf(callee: string | undefined): RegExp | undefined {
  const name = patternFor(callee?.split('.').at(-1));
  return name === undefined ? undefined : new RegExp(String.raw`(?:new\s+)?(?<![\w$])${name}\s*(?:<[^(]*>)?\(`, 'g');
}

/** A literal calls nothing, but it is usually written where it is stored. */
function useOf(holder: Holder | undefined): RegExp | undefined {
  const steps = holder?.steps.slice(0, holder.steps.findIndex((step) => step.remove) + 1);
  const name = patternFor(steps?.findLast(({ kind }) => kind !== 'element')?.text.replace(/^\./, ''));
  if (name === undefined) return undefined;
  return new RegExp(
    String.raw`(?<![\w$])${name}\s*(?:\.(?:push|unshift|set|add|then)\(|(?:\[.*?\])?\s*\+?=[^=>])`,
    'g',
  );
}

function patternFor(name: string | undefined): string | undefined {
  return name && /^#?[\w$]+$/.test(name) ? name.replaceAll('$', '\\$') : undefined;
}

/** Moves a function's position to the match of a pattern, when its body has exactly one. */
function lineIn(sources: Sources, frame: Frame, pattern: RegExp | undefined): Frame | undefined {
  const lines = sources
    .text(frame.file)
    ?.split('\n', frame.line + MAX_FUNCTION_LINES)
    .slice(frame.line - 1);
  if (!pattern || !lines?.length) return undefined;
  const indent = lines[0].search(/\S/);
  const end = lines.findIndex(
    (line, at) => at > 0 && /\S/.test(line) && line.search(/\S/) <= indent && !/^\s*\)/.test(line),
  );
  const matches = lines
    .slice(0, end < 0 ? undefined : end)
    .flatMap((text, at) =>
      [...text.matchAll(pattern)]
        .map(({ index }) => ({ line: frame.line + at, column: index + 1 }))
        .filter(({ column }) => at > 0 || column > frame.column),
    );
  return matches.length === 1 ? { ...frame, ...matches[0] } : undefined;
}
