/** A callback is read up to this many characters. */
const MAX_LENGTH = 600;

/** The text from `start` to the bracket that closes around it or, for a statement, to that statement's end. */
export function untilClosed(text: string, start: number, isStatement = false): string {
  let [depth, end] = [0, start];
  for (; end < Math.min(text.length, start + MAX_LENGTH); end++) {
    depth += Number('([{'.includes(text[end])) - Number(')]}'.includes(text[end]));
    if (depth < 0 || (isStatement && depth === 0 && ';}'.includes(text[end]))) break;
  }
  return text.slice(start, end);
}
