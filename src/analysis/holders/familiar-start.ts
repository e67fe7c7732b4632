import { addonOf } from './addon-classes.js';
import type { Hop } from './holder-tree.js';
import { PathStarts, type Start } from './path-start.js';
import { usersDefinition } from './users-code.js';
import type { WrittenNames } from './written-names.js';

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
    const { location, text } = start.step;
    const className = this.names.classOf(path[start.index].to);

    // That a framework keeps the user's service alive is as it should be, and how it does so is of no use.
    if (location ? !sources.isUserFile(location.file) : !start.known) {
      for (let index = last - 1; index >= start.index; index--) {
        const { to } = path[index];
        const place = graph.type(to) === 'object' ? usersDefinition(graph, sources, to) : undefined;
        if (!place) continue;
        const name = this.names.classOf(to);
        return { ...start, index, step: { kind: 'start', text: name, className: name, location: place } };
      }
    }
    const addon = text.startsWith('native handle') && addonOf(graph, sources, path[start.index].to);
    const shown = addon ? `native handle (${className} of ${addon})` : text;
    return { ...start, step: { ...start.step, text: shown, className } };
  }

  /** Whether only the first start is in the user's code. */
  #isUsers(first: Start, second: Start): boolean {
    const [a, b] = [first, second].map(({ key, step: { location } }) =>
      location ? this.names.sources.isUserFile(location.file) : key === 'context',
    );
    return a && !b && first.index === second.index;
  }
}
