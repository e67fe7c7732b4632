// Compiles the files that tsx would get wrong: those under another tsconfig than the scenario's, and those that need
// the decorator metadata that NestJS and TypeORM rely on. esbuild cannot emit that metadata, but Oxc can.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError } from '../../portable/errors.js';
import type { CompilerOptions } from './tsconfigs.js';

const COMMENT_OR_STRING = /\/\/.*|\/\*[\s\S]*?\*\/|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"/g;
const DECORATOR = /(?<![\w$])@[\w$(]/;
const BEFORE_CLASS_FIELDS = /^es(3|5|6|201\d|202[01])$/i;

/** The helper functions that Oxc's output calls. They are inlined so that a project needs no package for them. */
const RUNTIME = `var babelHelpers = {
  decorate(decorators, target, key, descriptor) {
    if (key === undefined) return decorators.reduceRight((made, decorator) => decorator?.(made) || made, target);
    const own = descriptor === null ? Object.getOwnPropertyDescriptor(target, key) : descriptor;
    const result = decorators.reduceRight((made, decorator) => decorator?.(target, key, made) || made, own);
    if (result) Object.defineProperty(target, key, result);
    return result;
  },
  decorateParam: (index, decorator) => (target, key) => void decorator(target, key, index),
  decorateMetadata: (key, value) => Reflect.metadata?.(key, value),
};`;

const require = createRequire(import.meta.url);

export function needsMetadata(file: string, options: CompilerOptions): boolean {
  if (!options.emitDecoratorMetadata || !options.experimentalDecorators) return false;
  return DECORATOR.test(fs.readFileSync(file, 'utf8').replace(COMMENT_OR_STRING, ''));
}

let oxc: typeof import('oxc-transform') | undefined;

/** Oxc is an ES module, which the loader's thread cannot `require` in some versions of Node, such as 22.18. */
export async function importOxc(): Promise<void> {
  oxc ??= await import('oxc-transform');
}

/** Compiles the file to JavaScript with an inline source map. */
export function compile(file: string, format: 'esm' | 'cjs', options: CompilerOptions): string {
  const source = fs.readFileSync(file, 'utf8');
  const hasMetadata = needsMetadata(file, options);
  const meta = { url: pathToFileURL(file).href, filename: file, dirname: path.dirname(file) };
  const define = Object.entries(meta).map(([name, value]) => [`import.meta.${name}`, JSON.stringify(value)]);
  // This is tsx's own copy of esbuild.
  const esbuild: typeof import('esbuild') = createRequire(require.resolve('tsx/package.json'))('esbuild');
  return esbuild.transformSync(hasMetadata ? withMetadata(file, source, options) : source, {
    format,
    loader: `${hasMetadata ? 'js' : 'ts'}${file.endsWith('x') ? 'x' : ''}`,
    platform: 'node',
    target: `node${process.versions.node}`,
    keepNames: true,
    banner: hasMetadata ? RUNTIME : '',
    define: format === 'cjs' ? Object.fromEntries(define) : {},
    sourcefile: file,
    sourcemap: 'inline',
    tsconfigRaw: JSON.stringify({ compilerOptions: options }),
  }).code;
}

/** Compiles with Oxc to emit decorator metadata. Oxc writes only ES modules, so esbuild converts the result. */
function withMetadata(file: string, source: string, options: CompilerOptions): string {
  oxc ??= require('oxc-transform') as typeof import('oxc-transform');
  const assignsFields = !(options.useDefineForClassFields ?? !BEFORE_CLASS_FIELDS.test(options.target ?? 'es5'));
  const { code, map, errors, helpersUsed } = oxc.transformSync(file, source, {
    sourceType: 'module',
    sourcemap: true,
    jsx: 'preserve',
    helpers: { mode: 'External' as import('oxc-transform').HelperMode },
    decorator: {
      legacy: true,
      emitDecoratorMetadata: true,
      strictNullChecks: options.strictNullChecks ?? options.strict ?? false,
    },
    assumptions: { setPublicClassFields: assignsFields },
    typescript: {
      removeClassFieldsWithoutInitializer: assignsFields,
      onlyRemoveTypeImports: options.verbatimModuleSyntax,
    },
  });
  const fault =
    errors.find(({ severity }) => severity === 'Error')?.message ??
    Object.keys(helpersUsed)
      .find((name) => !RUNTIME.includes(name))
      ?.concat(' is not supported');
  if (fault) throw new InputError('BAD_SCENARIO', `${file} cannot be compiled with emitDecoratorMetadata: ${fault}.`);

  const address = `data:application/json;base64,${Buffer.from(JSON.stringify(map)).toString('base64')}`;
  return `${code}\n//# sourceMappingURL=${address}`;
}
