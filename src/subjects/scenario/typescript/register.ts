import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { parseTsconfig } from 'get-tsconfig';
import { builtFile } from '../../../runtime/own-files.js';
import type { Loader } from '../../follow-class/follow-class.js';
import { compileDecorated } from './compile.js';
import { compileLoaded, initialize } from './hooks.js';

type CommonJsModule = Loader['prototype'] & { load(file: string): unknown };

/** Honours `emitDecoratorMetadata`, if this tsconfig has it, in modules loaded from now on. Call it after tsx. */
export function emitMetadata(tsconfig: string): void {
  const options = parseTsconfig(tsconfig).compilerOptions;
  if (!options?.emitDecoratorMetadata || !options.experimentalDecorators) return;
  const loader = Module as unknown as Loader & { prototype: CommonJsModule };
  const { load } = loader.prototype;
  // On each module and not on the prototype, so that `--track` gets this code to rewrite, and not tsx's.
  loader.prototype.load = function (this: CommonJsModule, file) {
    const compiled = compileDecorated(file, 'cjs', options);
    if (compiled !== undefined) this._compile = () => loader.prototype._compile.call(this, compiled, file);
    return load.call(this, file);
  };
  initialize(options);
  if (loader.registerHooks)
    loader.registerHooks({ load: (url, context, next) => compileLoaded(url, next(url, context)) });
  else Module.register(pathToFileURL(builtFile('src/subjects/scenario/decorators/hooks.js')), { data: options });
}
