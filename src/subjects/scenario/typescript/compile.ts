// tsx compiles with esbuild, which cannot emit the decorator metadata that NestJS and TypeORM work by. Oxc can.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import type { TsConfigJson } from 'get-tsconfig';
import { InputError } from '../../../runtime/input/errors.js';

export type CompilerOptions = TsConfigJson.CompilerOptions;

const TYPESCRIPT = /\.[cm]?tsx?$/;
const COMMENT_OR_STRING = /\/\/.*|\/\*[\s\S]*?\*\/|'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"/g;
const DECORATOR = /(?<![\w$])@[\w$(]/;
const BEFORE_CLASS_FIELDS = /^es(3|5|6|201\d|202[01])$/i;

/** What Oxc's output calls. A project need not have a package of such functions. */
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

/** The file as JavaScript with its decorators' metadata and a source map. Undefined if it has no decorator. */
export function compileDecorated(file: string, format: 'esm' | 'cjs', options: CompilerOptions): string | undefined {
  if (!TYPESCRIPT.test(file) || /[\\/]node_modules[\\/]/.test(file)) return undefined;
  const source = fs.readFileSync(file, 'utf8');
  if (!DECORATOR.test(source.replace(COMMENT_OR_STRING, ''))) return undefined;

  const oxc: typeof import('oxc-transform') = require('oxc-transform');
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

  // Oxc writes only ES modules. This is tsx's own copy of esbuild.
  const esbuild: typeof import('esbuild') = createRequire(require.resolve('tsx/package.json'))('esbuild');
  const address = `data:application/json;base64,${Buffer.from(JSON.stringify(map)).toString('base64')}`;
  return esbuild.transformSync(`${code}\n//# sourceMappingURL=${address}`, {
    format,
    loader: file.endsWith('x') ? 'jsx' : 'js',
    platform: 'node',
    target: `node${process.versions.node}`,
    keepNames: true,
    banner: RUNTIME,
    sourcefile: file,
    sourcemap: 'inline',
    tsconfigRaw: JSON.stringify({ compilerOptions: options }),
  }).code;
}
