import type { InstanceGroup } from '../tracker/census.js';
import { isRunnerFile } from './runner-code.js';

/** Without the runner's frames, which differ from one test to the next. */
function siteOf({ className, stack }: InstanceGroup): string {
  const frames = stack.filter(({ file }) => !file.startsWith('node:') && !isRunnerFile(file));
  return [className, ...frames.map(({ file, line, column }) => `${file}:${line}:${column}`)].join(' ');
}

/**
 * Only a snapshot can tell an instance that waits in a fixture's variable from a leak. Once it has, later instances
 * from that line pass without one, as long as each replaces the last.
 */
export class LeakhoundKnownFixtures {
  /** By creation site, what the latest test left. */
  readonly #latest = new Map<string, { test: string; groups: InstanceGroup[] }>();

  /** What earlier tests left from the same sites, and is still alive. */
  stale(groups: InstanceGroup[]): { test: string; group: InstanceGroup }[] {
    return [...new Set(groups.map(siteOf))].flatMap((site) => {
      const { test = '', groups: earlier = [] } = this.#latest.get(site) ?? {};
      return earlier
        .map((group) => ({ test, group: { ...group, alive: group.alive.filter((ref) => ref.deref()) } }))
        .filter(({ group }) => group.alive.length > 0);
    });
  }

  includes(groups: InstanceGroup[]): boolean {
    const known = groups.every((group) => group.stack.length > 0 && this.#latest.has(siteOf(group)));
    return known && this.stale(groups).length === 0;
  }

  remember(test: string, groups: InstanceGroup[]): void {
    for (const site of groups.map(siteOf)) {
      this.#latest.set(site, { test, groups: groups.filter((group) => siteOf(group) === site) });
    }
  }

  distrust(groups: InstanceGroup[]): void {
    for (const group of groups) this.#latest.delete(siteOf(group));
  }
}
