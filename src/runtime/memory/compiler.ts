import v8 from 'node:v8';

const { setFlagsFromString } = v8;
/** A program that was started with a compiler off must not have it turned on. */
const HAS_NO_COMPILER = /--(jitless|no-?(opt|turbofan|sparkplug)|lite.mode)\b/.test(
  [process.env.NODE_OPTIONS, ...process.execArgv].join(' '),
);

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
  if (frozen > 0)
    for (const flag of ['opt', 'maglev', 'sparkplug', 'flush-bytecode']) setFlagsFromString(`--no-${flag}`);
  else if (!HAS_NO_COMPILER) for (const flag of ['--opt', '--sparkplug']) setFlagsFromString(flag);
}
