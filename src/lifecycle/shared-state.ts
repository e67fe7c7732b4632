/** One value for the thread, whichever copy of the package asks first: the ES module's or the CommonJS one's. */
export function shared<Value>(name: string, create: () => Value): Value {
  const key = Symbol.for(`leakhound.${name}`);
  if (!Object.hasOwn(process, key)) Object.defineProperty(process, key, { value: create() });
  return Reflect.get(process, key) as Value;
}
