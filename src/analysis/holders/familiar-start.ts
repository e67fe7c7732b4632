import type { Step } from '../../result/result.js';
import { declaredAbove } from '../../sources/declarations.js';
import { addonOf } from './addon-classes.js';
import type { Hop } from './holder-tree.js';
import { isValue, rolesOf } from './node-roles.js';
import { PathStarts, type Start } from './path-start.js';
import { usersDefinition } from './users-code.js';
import type { WrittenNames } from './written-names.js';

/** A path through this many objects and functions from packages is taken to run through a framework's internals. */
const FRAMEWORK_OBJECTS = 3;

/**
 * Finds the start of a path as it is shown to the user. This is separate from the start that `PathStarts` finds, which
 * enters the fingerprint and so must not depend on source maps or on anything that stored baselines lacked.
 */
export class FamiliarStarts {
  readonly #starts: PathStarts;

  constructor(readonly names: WrittenNames) {
    this.#starts = new PathStarts(names.references, names.sources, names.variables);
  }

  /** `last` is the index of the marked hop, or of the last hop if none is marked. */
  of(path: Hop[], raw: Start, last: number): Start {
    const { references, sources } = this.names;
    const { graph } = references;
    const mapped = this.#starts.closer(path, this.#starts.onPath(path, last), last);
    // A name such as `require('node:os')` says more than one of the many variables that hold the same object.
    const isNamed = raw.known && !raw.step.location && raw.key !== 'context' && mapped.index === raw.index;
    const isBetter = mapped.step.location && mapped.index >= raw.index && !isNamed && !this.#isUsers(raw, mapped);
    const start = isBetter ? mapped : raw;
    const { text } = start.step;
    const className = this.names.classOf(path[start.index].to);

    const service = this.#pastFramework(path, start, last);
    if (service) return service;
    const addon = text.startsWith('native handle') && addonOf(graph, sources, path[start.index].to);
    const shown = addon ? `native handle (${className} of ${addon})` : text;
    return { ...start, step: { ...start.step, text: shown, className } };
  }

  /** Skips ahead to the user's service or handler. A framework is meant to keep it alive, and how is irrelevant. */
  #pastFramework(path: Hop[], start: Start, last: number): Start | undefined {
    const { references, sources } = this.names;
    const { graph } = references;
    const { location } = start.step;
    if (location && sources.isUserFile(location.file)) return undefined;
    const isPackaged = ({ to }: Hop): boolean =>
      sources.packageOf(graph.location(graph.child(to, 'bound_function') ?? to)?.file ?? '') !== undefined;
    for (let index = last - 1; index >= start.index; index--) {
      const step =
        this.#usersObject(path[index]) ?? (index > start.index ? this.#usersVariable(path, index) : undefined);
      if (!step) continue;
      // A timer, a global or the scenario's context stays the start when it is close to the user's object.
      const isNear =
        !location && start.known && path.slice(start.index, index).filter(isPackaged).length < FRAMEWORK_OBJECTS;
      return isNear ? undefined : { ...start, index, step };
    }
    return undefined;
  }

  #usersObject({ to }: Hop): Step | undefined {
    const { references, sources } = this.names;
    const location = references.graph.type(to) === 'object' && usersDefinition(references.graph, sources, to);
    return location
      ? { kind: 'start', text: this.names.classOf(to), className: this.names.classOf(to), location }
      : undefined;
  }

  /** Returns a start step if the hop is a variable that one of the user's functions closes over. */
  #usersVariable(path: Hop[], index: number): Step | undefined {
    const { references, sources, variables } = this.names;
    const { graph } = references;
    const { from, edge, to } = path[index];
    if (graph.edgeType(edge) !== 'context' || graph.type(to) !== 'object') return undefined;
    const closure = path.slice(0, index).findLast((hop) => isValue(rolesOf(graph)[hop.to]))?.to;
    const place = closure !== undefined && usersDefinition(graph, sources, closure);
    if (!place) return undefined;
    const { name, ...location } =
      variables.written(from, edge) ?? declaredAbove(sources, String(graph.edgeName(edge)), place);
    // A parameter's name, such as `options`, says less than its function, so only declared variables qualify.
    return location.line > 0 ? { kind: 'start', text: name, className: this.names.classOf(to), location } : undefined;
  }

  /** Whether only the first start is in the user's code. */
  #isUsers(first: Start, second: Start): boolean {
    const [a, b] = [first, second].map(({ key, step: { location } }) =>
      location ? this.names.sources.isUserFile(location.file) : key === 'context',
    );
    return a && !b && first.index === second.index;
  }
}
