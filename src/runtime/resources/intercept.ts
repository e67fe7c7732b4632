type Method = (...args: unknown[]) => unknown;

export type Around = (original: Method, self: unknown, args: unknown[]) => unknown;

/**
 * Routes calls of `object[name]` through `around`, and returns the way to undo that. A Proxy keeps the function's
 * name, length and `util.promisify` symbols. When someone has wrapped the wrapper since, it stays and passes calls on.
 */
export function intercept(object: object, name: string, around: Around): () => void {
  const methods = object as Record<string, Method>;
  const original = methods[name];
  const handler: ProxyHandler<Method> = { apply: around };
  const wrapper = new Proxy(original, handler);
  Reflect.set(methods, name, wrapper);
  return () => {
    delete handler.apply;
    if (methods[name] === wrapper) methods[name] = original;
  };
}

/** Shows `see` the arguments of the first call of one object's method. Native handles keep no copy of theirs. */
export function onFirstCall(object: object, name: string, see: (args: unknown[]) => void): void {
  const methods = object as Record<string, Method>;
  Object.defineProperty(object, name, {
    configurable: true,
    writable: true,
    value(...args: unknown[]) {
      delete methods[name];
      see(args);
      return methods[name](...args);
    },
  });
}

/** Shows `see` each read of an accessor, with the object that it was read from. */
export function afterGet<Self, Value>(prototype: object, name: string, see: (self: Self, value: Value) => void): void {
  const original = Object.getOwnPropertyDescriptor(prototype, name)?.get;
  if (!original) return;
  Reflect.defineProperty(prototype, name, {
    get(this: Self): Value {
      const value: Value = original.call(this);
      see(this, value);
      return value;
    },
  });
}

/** The value under one of Node's private symbols, such as `owner_symbol`. */
export function bySymbol<Value>(object: object, description: string): Value | undefined {
  const key = Object.getOwnPropertySymbols(object).find((symbol) => symbol.description === description);
  return key && (object as Record<symbol, Value>)[key];
}
