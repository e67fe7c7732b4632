import { InputError } from '../../portable/errors.js';
import type { Result } from '../../result/result.js';
import type { Sightings } from './follow-class.js';

/** The classes that a scan follows by name, and what its scenarios have seen of them. */
export class FollowedClasses {
  readonly names: string[];
  readonly #made: Sightings = new Map();

  /** Each entry is a name, or several with commas between. */
  constructor(entries: readonly string[]) {
    this.names = [...new Set(entries.flatMap((entry) => entry.split(',').map((name) => name.trim())))];
    const bad = this.names.find((name) => !/^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name));
    if (bad !== undefined)
      throw new InputError('BAD_CLASS_NAME', `Cannot track "${bad}": give a class's name, such as Cart.`);
  }

  add(sightings: Sightings): void {
    for (const [name, made] of sightings) this.#made.set(name, (this.#made.get(name) ?? 0) + made);
  }

  /** A name need only match in one scenario. A name that matches in none was never measured, so all results fail. */
  check(results: Result[]): Result[] {
    const missing = this.names.filter((name) => !this.#made.has(name));
    const idle = this.names.filter((name) => this.#made.get(name) === 0);
    const reason =
      `Cannot track ${missing.join(' or ')}: no module that was loaded defines a class of that name. Check the spelling. ` +
      "Node's own classes, and classes renamed by a minifier, cannot be followed.";
    // A scenario that failed may not have got as far as the class.
    if (results.some(({ verdict }) => verdict === 'failed')) return results;
    return results.map((result) => {
      if (missing.length > 0) return { ...result, verdict: 'failed', reason };
      if (idle.length === 0) return result;
      return { ...result, notes: [...(result.notes ?? []), `No instance of ${idle.join(' or ')} was made.`] };
    });
  }
}
