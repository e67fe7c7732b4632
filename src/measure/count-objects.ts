import type { Remote } from '../runtime/experiments/mirror.js';
import type { Post } from '../runtime/inspector.js';

const OBJECT_GROUP = 'leakhound-count';

/**
 * How many objects, arrays and functions the program has. It is exact, and costs an eighth of a snapshot. V8 drops its
 * type feedback for it, so it is not done to a program that serves users.
 */
export async function countObjects(post: Post): Promise<number> {
  const release = (): Promise<unknown> => post('Runtime.releaseObjectGroup', { objectGroup: OBJECT_GROUP });
  // The first commands of a session leave an object behind, which would otherwise appear only in later counts.
  await release();
  try {
    const { result } = await post<{ result: Remote }>('Runtime.evaluate', {
      expression: 'Object.prototype',
      objectGroup: OBJECT_GROUP,
    });
    const { objects } = await post<{ objects: Remote }>('Runtime.queryObjects', {
      prototypeObjectId: result.objectId,
      objectGroup: OBJECT_GROUP,
    });
    return Number(/\d+/.exec(objects.description ?? '')?.[0]);
  } finally {
    await release();
  }
}
