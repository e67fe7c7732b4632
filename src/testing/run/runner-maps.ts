// Loaded through `loadOutside`.
import { type Around, intercept } from '../../runtime/resources/intercept.js';
import { realRequire } from './outside.js';

export const runnerMaps = {
  /** By script, the file in which the runner keeps its source map. The runner adds to it as modules load. */
  files: undefined as ReadonlyMap<string, string> | undefined,
  /** Rises when scripts may be loaded anew, with other contents. */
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
/** Some versions bind the first to each module's `require` beforehand, and it calls the second. */
const REQUIRE_METHODS = ['requireModuleOrMock', 'requireModule'];

/**
 * A Jest transformer may return its map apart from the code, as @swc/jest does, and then V8 never sees it. Only Jest's
 * runtime has it, and a test gets no reference to that. It shows itself as the receiver of a `require`.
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
