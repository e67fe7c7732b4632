import type { NodeIndex } from '../../graph/heap-graph.js';
import type { Holder, Leak, Step } from '../../result/result.js';
import { addonOf } from '../holders/addon-classes.js';
import type { Holders } from '../holders/holders.js';
import { classOf } from '../holders/node-roles.js';
import { usersDefinition } from '../holders/users-code.js';
import { type GroupShape, isDeclared } from './group-shape.js';

/**
 * The nodes that a finding is named after and counts. These are the group's subjects, unless those are a library's
 * parts and the holder's path ends at something the user knows better: their own callback or class, or the whole
 * object.
 */
export function leadingNodes(
  { graph, sources }: Holders,
  { subjects, many }: GroupShape,
  members: readonly NodeIndex[],
  end: NodeIndex | undefined,
): NodeIndex[] {
  const subject = subjects[subjects.length - 1];
  if (!many || end === undefined || usersDefinition(graph, sources, subject)) return subjects;
  const isWhole = isDeclared(graph, end) && isDeclared(graph, subject);
  if (!isWhole && !usersDefinition(graph, sources, end) && !addonOf(graph, sources, end)) return subjects;
  const place = graph.location(end);
  const alike = members.filter((node) => {
    if (graph.nameIndex(node) !== graph.nameIndex(end) || graph.type(node) !== graph.type(end)) return false;
    const { file, line, column } = graph.location(node) ?? {};
    return file === place?.file && line === place?.line && column === place?.column;
  });
  return alike.length > 1 && !alike.includes(subject) ? alike : subjects;
}

/** The title and class as the source names them, and in `raw` as V8 names them if that differs. */
export function headline(
  holders: Holders,
  { subjects, many }: GroupShape,
  leading: NodeIndex,
  holder: Holder | undefined,
): Pick<Leak, 'title' | 'raw'> & { className: string } {
  const named = (className: string, steps: Step[] | undefined): { title: string; className: string } => {
    const callback = className === 'Function' ? steps?.findLast(({ kind }) => kind === 'closure')?.text : undefined;
    return { title: many ? (callback ?? className) : `growing ${className}`, className };
  };
  const raw = named(classOf(holders.graph, subjects[subjects.length - 1]), holder && holders.rawSteps(holder));
  const written = named(holders.names.classOf(leading), holder?.steps);
  return written.title === raw.title ? written : { ...written, raw };
}
