import v8 from 'node:v8';

const { cachedDataVersionTag, setFlagsFromString } = v8;
const FROZEN_FLAGS = ['opt', 'maglev', 'sparkplug', 'flush-bytecode'];

/** The flags that were on before the freeze. */
const turnedOff = new Set<string>();
let frozen = 0;

/**
 * Makes V8 easier to measure, at a cost in speed. By default V8 credits an allocation to the function that its code was
 * inlined into, and allocates a function's feedback vector only after many calls, which looks like growth.
 */
export function prepareCompiler(): void {
  for (const flag of ['turbo-inlining', 'maglev-inlining', 'lazy-feedback-allocation'])
    setFlagsFromString(`--no-${flag}`);
}

/**
 * Stops or resumes compilation. Compiling and dropping code moves a leak-free heap by tens of kB for thousands of
 * iterations, while a frozen one stays flat to a few hundred bytes. Code that is already compiled keeps running. The
 * flags apply to every thread, so they are restored only when the last caller is done.
 */
export function freezeCompiler(freeze: boolean): void {
  frozen = Math.max(0, frozen + (freeze ? 1 : -1));
  if (frozen > 0) {
    for (const flag of FROZEN_FLAGS) if (turnOff(flag)) turnedOff.add(flag);
    return;
  }
  for (const flag of turnedOff) setFlagsFromString(`--${flag}`);
  turnedOff.clear();
}

/** Returns whether the flag was on. V8 cannot report a flag, but the version tag contains a hash of all flags. */
function turnOff(flag: string): boolean {
  const before = cachedDataVersionTag();
  setFlagsFromString(`--no-${flag}`);
  return cachedDataVersionTag() !== before;
}

/** Keeps V8 from dropping the bytecode of idle functions, which would look like memory that has expired. */
export function keepBytecode(): () => void {
  const wasOn = turnOff('flush-bytecode');
  return () => wasOn && setFlagsFromString('--flush-bytecode');
}
