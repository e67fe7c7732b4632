/** Returns a per-thread value that the ES module and CommonJS copies of the package share. */
export function shared<Value>(name: string, create: () => Value): Value {
  const key = Symbol.for(`leakhound.${name}`);
  if (!Object.hasOwn(process, key)) Object.defineProperty(process, key, { value: create() });
  return Reflect.get(process, key) as Value;
}
