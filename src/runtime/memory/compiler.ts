import v8 from 'node:v8';

const { cachedDataVersionTag, setFlagsFromString } = v8;
const FROZEN_FLAGS = ['opt', 'maglev', 'sparkplug', 'flush-bytecode'];

/** Those of them that were on before the freeze. */
const turnedOff = new Set<string>();
let frozen = 0;

/**
 * Makes V8 easier to measure, at a cost in speed. It would credit an allocation to the function that it was inlined
 * into, which is the wrong line, and give a function its feedback table only after many calls, which looks like growth.
 */
export function prepareCompiler(): void {
  for (const flag of ['turbo-inlining', 'maglev-inlining', 'lazy-feedback-allocation'])
    setFlagsFromString(`--no-${flag}`);
}

/**
 * Code that V8 compiles and drops moves a clean heap by tens of kB for thousands of iterations. With that stopped, it
 * stays the same to a few hundred bytes. What is compiled already goes on running. The flags hold for every thread, so
 * they are restored when the last that asked is done.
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

/** Returns whether the flag was on. V8 has no way to read a flag, but this tag has a hash of all their values. */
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
