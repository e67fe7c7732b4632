import type { InstanceGroup } from '../tracker/census.js';
import { isRunnerFile } from './runner-code.js';

/** Identifies a creation site, leaving out the runner's frames, which differ from one test to the next. */
function siteOf({ className, stack }: InstanceGroup): string {
  const frames = stack.filter(({ file }) => !file.startsWith('node:') && !isRunnerFile(file));
  return [className, ...frames.map(({ file, line, column }) => `${file}:${line}:${column}`)].join(' ');
}

/** Instances that an earlier test left, and that are still alive. */
export interface Lingering {
  test: string;
  group: InstanceGroup;
}

interface Entry {
  test: string;
  groups: InstanceGroup[];
  /** Whether a snapshot has shown that only fixture variables hold them. */
  verified: boolean;
}

function stillAlive({ test, groups }: Entry): Lingering[] {
  return groups
    .map((group) => ({ test, group: { ...group, alive: group.alive.filter((ref) => ref.deref()) } }))
    .filter(({ group }) => group.alive.length > 0);
}

/**
 * Only a snapshot can tell a leak from an instance that a fixture variable holds. After one has, later instances from
 * that line need no snapshot: each must be gone once the next replaces it, and the last is checked with the suite.
 */
export class LeakhoundKnownFixtures {
  /** The instances that the latest test left, by creation site. */
  readonly #latest = new Map<string, Entry>();

  /** Returns the earlier instances that `groups` should have replaced and that are still alive. */
  before(groups: InstanceGroup[]): Lingering[] {
    return [...new Set(groups.map(siteOf))].flatMap((site) => this.#latest.get(site) ?? []).flatMap(stillAlive);
  }

  /** Returns the live instances that no snapshot has checked. Each entry is returned only once. */
  takeUnverified(): Lingering[] {
    const entries = [...this.#latest.values()].filter(({ verified }) => !verified);
    for (const entry of entries) entry.verified = true;
    return entries.flatMap(stillAlive);
  }

  includes(groups: InstanceGroup[]): boolean {
    const known = groups.every((group) => group.stack.length > 0 && this.#latest.has(siteOf(group)));
    return known && this.before(groups).length === 0;
  }

  remember(test: string, groups: InstanceGroup[], verified: boolean): void {
    for (const site of groups.map(siteOf)) {
      this.#latest.set(site, { test, groups: groups.filter((group) => siteOf(group) === site), verified });
    }
  }

  forget(groups: InstanceGroup[]): void {
    for (const group of groups) this.#latest.delete(siteOf(group));
  }
}
