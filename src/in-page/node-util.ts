// Stands in for node:util in the bundle, so that a page's containers are handled by the same code as a program's.
export const types = {
  isMap: (value: unknown): boolean => value instanceof Map,
  isSet: (value: unknown): boolean => value instanceof Set,
  isPromise: (value: unknown): boolean => value instanceof Promise,
  isProxy: (): boolean => false,
};
