/** The methods that end an object's life, in order of preference. */
export const DISPOSE_METHODS: readonly (string | symbol)[] = [
  // Node 20 and 22 add these two to the main realm only, so a vm context such as Jest's may lack them.
  Symbol.dispose ?? Symbol.for('nodejs.dispose'),
  Symbol.asyncDispose ?? Symbol.for('nodejs.asyncDispose'),
  'dispose',
  'destroy',
  'close',
  'release',
];

export function findDisposeMethod(object: object, methods = DISPOSE_METHODS): string | symbol | undefined {
  return methods.find((key) => typeof (object as Record<string | symbol, unknown>)[key] === 'function');
}

/** A method's key as it is written in a class: `close`, `[Symbol.dispose]`. */
export function methodName(key: string | symbol): string {
  return typeof key === 'string' ? key : `[${key.description?.replace(/^nodejs\./, 'Symbol.')}]`;
}
