import { groupBy } from '../../portable/group-by.js';
import type { OpenResource } from './open-resource.js';

/** Resources opened through one helper from different callers are different bugs, so a few frames count. */
const KEY_FRAMES = 4;

/** Groups resources by their type and the place that opened them. */
export function groupResources(resources: readonly OpenResource[]): Map<string, OpenResource[]> {
  return groupBy(resources, ({ type, stack }) => {
    const frames = stack.filter(({ file }) => !file.startsWith('node:')).slice(0, KEY_FRAMES);
    return [type, ...frames.map(({ file, line, column }) => `${file}:${line}:${column}`)].join(' ');
  });
}
