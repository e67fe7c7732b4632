type Method = (...args: unknown[]) => unknown;

export type Around = (original: Method, self: unknown, args: unknown[]) => unknown;

/**
 * Routes calls of `object[name]` through `around`, and returns a function that undoes this. A Proxy keeps the name,
 * length and `util.promisify` symbols. If the wrapper was wrapped again meanwhile, it stays and only forwards calls.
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

/** Passes the arguments of a method's first call to `see`. Native handles keep no copy of their arguments. */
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

/** Calls `see` after each read of an accessor, with the object and the value. */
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
