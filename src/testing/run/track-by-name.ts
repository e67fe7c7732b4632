import { loadOutside } from './outside.js';
import { thisHost } from './this-host.js';

/**
 * Tracks the classes that the config's `track` names, under a runner that loads modules through Node. Returns a
 * function that tells the summary which classes were found.
 */
export function trackByName(): () => void {
  const host = thisHost();
  const { track = [] } = host.settings;
  if (track.length === 0) return () => {};
  const { FollowedClasses } = loadOutside<typeof import('../../loaders/follow-class/check.js')>(
    'loaders/follow-class/check.js',
  );
  const { followClasses } = loadOutside<typeof import('../../loaders/follow-class/follow-class.js')>(
    'loaders/follow-class/follow-class.js',
  );
  const sightings = followClasses(new FollowedClasses(track).names);
  return () => {
    host.record({ kind: 'tracked', names: [...sightings.keys()] });
    host.flush();
  };
}

/** Warns that `track` has no effect under this runner, since it works by rewriting modules as Node loads them. */
export function sayUntracked(why: string): void {
  const { track = [] } = thisHost().settings;
  if (track.length === 0) return;
  thisHost().note(`The config's track (${track.join(', ')}) has no effect ${why}. Call track() in the source instead.`);
}
