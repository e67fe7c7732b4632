import { addonOf } from './addon-classes.js';
import type { Hop } from './holder-tree.js';
import { PathStarts, type Start } from './path-start.js';
import { usersDefinition } from './users-code.js';
import type { WrittenNames } from './written-names.js';

/** A path through this many objects and functions of packages goes through a framework's insides. */
const FRAMEWORK_OBJECTS = 3;

/**
 * Finds the start to show. The one that `PathStarts` finds goes into the fingerprint, and so can depend neither on
 * source maps nor on anything that stored baselines were written without.
 */
export class FamiliarStarts {
  readonly #starts: PathStarts;

  constructor(readonly names: WrittenNames) {
    this.#starts = new PathStarts(names.references, names.sources, names.variables);
  }

  /** `last` is the marked hop, or else the last. */
  of(path: Hop[], raw: Start, last: number): Start {
    const { references, sources } = this.names;
    const { graph } = references;
    const mapped = this.#starts.closer(path, this.#starts.onPath(path, last), last);
    const isBetter = mapped.step.location && mapped.index >= raw.index && !this.#isUsers(raw, mapped);
    const start = isBetter ? mapped : raw;
    const { text } = start.step;
    const className = this.names.classOf(path[start.index].to);

    const service = this.#usersObject(path, start, last);
    if (service) return service;
    const addon = text.startsWith('native handle') && addonOf(graph, sources, path[start.index].to);
    const shown = addon ? `native handle (${className} of ${addon})` : text;
    return { ...start, step: { ...start.step, text: shown, className } };
  }

  /** That a framework keeps the user's service alive is as it should be, and how it does so is of no use. */
  #usersObject(path: Hop[], start: Start, last: number): Start | undefined {
    const { references, sources } = this.names;
    const { graph } = references;
    const { location } = start.step;
    if (location && sources.isUserFile(location.file)) return undefined;
    const index = path.findLastIndex(
      ({ to }, at) =>
        at >= start.index && at < last && graph.type(to) === 'object' && usersDefinition(graph, sources, to),
    );
    if (index < 0) return undefined;
    const isPackaged = ({ to }: Hop): boolean => sources.packageOf(graph.location(to)?.file ?? '') !== undefined;
    // A timer, a global or the scenario's context is worth keeping when it is near.
    if (!location && start.known && path.slice(start.index, index).filter(isPackaged).length < FRAMEWORK_OBJECTS) {
      return undefined;
    }
    const text = this.names.classOf(path[index].to);
    const place = usersDefinition(graph, sources, path[index].to);
    return { ...start, index, step: { kind: 'start', text, className: text, location: place } };
  }

  /** Whether only the first start is in the user's code. */
  #isUsers(first: Start, second: Start): boolean {
    const [a, b] = [first, second].map(({ key, step: { location } }) =>
      location ? this.names.sources.isUserFile(location.file) : key === 'context',
    );
    return a && !b && first.index === second.index;
  }
}
