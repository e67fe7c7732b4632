// Loaded through `loadOutside`.
import { type Around, intercept } from '../../runtime/resources/intercept.js';
import { realRequire } from './outside.js';

export const runnerMaps = {
  /** Maps each script to the file in which the runner keeps its source map. The runner adds to it as modules load. */
  files: undefined as ReadonlyMap<string, string> | undefined,
  /** Increases whenever scripts may be loaded again with different contents. */
  generation: 0,
};

export function forgetMaps(): void {
  runnerMaps.files = undefined;
  runnerMaps.generation++;
}

interface JestRuntime {
  getSourceMaps?(): ReadonlyMap<string, string>;
}

const JEST_RUNTIME = /[\\/]jest-runtime[\\/]build[\\/]index\.js$/;
/** Some Jest versions bind the first method into each module's `require` in advance, and it calls the second. */
const REQUIRE_METHODS = ['requireModuleOrMock', 'requireModule'];

/**
 * A Jest transformer such as @swc/jest may return its source map apart from the code, and then V8 never sees it. Only
 * Jest's runtime has the map. A test gets no reference to the runtime, so we catch it as the `this` of a `require`.
 */
export function findJestMaps(requireSomething: () => void): void {
  const prototypes = Object.keys(realRequire.cache)
    .filter((file) => JEST_RUNTIME.test(file))
    .flatMap((file) => realRequire.cache[file]?.exports.default?.prototype ?? []);
  const see: Around = (original, runtime, args) => {
    runnerMaps.files = (runtime as JestRuntime).getSourceMaps?.();
    return Reflect.apply(original, runtime, args);
  };
  const restore = prototypes.flatMap((prototype) =>
    REQUIRE_METHODS.filter((name) => name in prototype).map((name) => intercept(prototype, name, see)),
  );
  try {
    requireSomething();
  } finally {
    for (const undo of restore) undo();
  }
}
