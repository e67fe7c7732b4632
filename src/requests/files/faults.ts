import { InputError } from '../../portable/errors.js';
import type { Route } from '../route.js';
import { MAX_ROUTES, MAX_TOTAL_LENGTH } from './limits.js';

/** `place` is the file with a line, an entry or an operation. `cause` never quotes a value, which may be a secret. */
export const fault = (place: string, cause: string): InputError =>
  new InputError('BAD_REQUEST_FILE', `${place}: ${cause}.`);

export const beyondLimit = (place: string, cause: string): InputError =>
  new InputError('REQUEST_FILE_TOO_LARGE', `${place}: ${cause}.`);

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Returns a function that passes each route of a file through, until they are too many or too large together. */
export function routeLimiter(file: string): (route: Route) => Route {
  let count = 0;
  let length = 0;
  return (route) => {
    length += route.path.length + (route.body?.length ?? 0);
    for (const [, value] of route.headers) length += value.length;
    if (++count > MAX_ROUTES) throw beyondLimit(file, `it has more than ${MAX_ROUTES} routes. Split the file`);
    if (length > MAX_TOTAL_LENGTH) {
      throw beyondLimit(file, `its requests have more than ${MAX_TOTAL_LENGTH} characters together. Split the file`);
    }
    return route;
  };
}
