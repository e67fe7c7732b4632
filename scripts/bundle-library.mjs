// A file takes at least 4 kB on disk, and the source has five hundred. So the modules that are always loaded together
// share a file, and each entry still loads only what it imports.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'rolldown';

const manifest = JSON.parse(fs.readFileSync('package.json', 'utf8'));

/** The modules that are loaded by their paths: started as a process or a thread, or required past a test runner. */
const LOADED_BY_PATH = {
  esm: [
    'project/config-child',
    'loaders/follow-class/hooks',
    'memlab/memlab-child',
    'reaper/reaper-child',
    'agents/scenario/child',
    'loaders/typescript/hooks',
    'testing/analyst/thread',
  ],
  cjs: [
    'report/text',
    'loaders/follow-class/check',
    'loaders/follow-class/follow-class',
    'agents/program/agent',
    'agents/program/connect',
    'agents/thread-agent',
    ...[
      'coordinator',
      'explain-here',
      'held-files',
      'host',
      'open-handles',
      'runner-maps',
      'sandboxes',
      'source-maps',
    ].map((name) => `testing/run/${name}`),
  ],
};

const modulesIn = (folder) => fs.readdirSync(`src/${folder}`).map((file) => `${folder}/${file.replace(/\.ts$/, '')}`);

/** These pass on calls of the user's, and their stack frames are known by their files. See runtime/resources/callers.ts. */
const KEEP_THEIR_FILES = [
  ...['handles', 'descriptors', 'intercept'].map((name) => `runtime/resources/${name}`),
  ...modulesIn('tracker'),
  ...modulesIn('lifecycle'),
  'testing/leftover-timers',
];

/** The paths under src/, with no extension, that the package exports in a format. */
export const exportedModules = (format) =>
  Array.from(
    JSON.stringify(manifest.exports).matchAll(new RegExp(`dist/${format}/src/(.*?)\\.js`, 'g')),
    ([, name]) => name,
  );

const packages = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

/** Makes each `require` of a CommonJS file work under Jest. */
const forJest = {
  name: 'for-jest',
  renderChunk: (code) =>
    code
      // `require` would give leakhound the test's own `jest.mock('fs')`.
      .replaceAll('require("node:', 'process.getBuiltinModule("node:')
      // The wrapper of an imported module. V8 keeps the hidden class that `Object.create` makes with the prototype,
      // which is Node's, and with it the realm of the caller: a finished Jest sandbox.
      .replace('__create(__getProtoOf(mod))', '{}'),
};

function bundle(format, modules) {
  const isCommonJs = format === 'cjs';
  return build({
    input: Object.fromEntries(modules.map((name) => [`src/${name}`, `src/${name}.ts`])),
    platform: 'node',
    preserveEntrySignatures: 'allow-extension',
    external: (id) => packages.some((name) => id === name || id.startsWith(`${name}/`)),
    transform: { target: 'node20.19', define: isCommonJs ? { 'import.meta.url': '__filename' } : {} },
    plugins: isCommonJs ? [forJest] : [],
    output: {
      format,
      dir: `dist/${format}`,
      chunkFileNames: 'shared/[name].js',
      exports: 'named',
      // Jest's entry tells by `require` which kind of module it has been loaded as.
      polyfillRequire: false,
      esModule: true,
      // Jest can neither require an ES module nor run import() without a flag.
      dynamicImportInCjs: false,
      // The analysis knows our classes by their names.
      minify: false,
      comments: false,
    },
    experimental: { attachDebugInfo: 'none' },
  });
}

export async function bundleLibrary() {
  for (const format of ['esm', 'cjs']) {
    const { output } = await bundle(format, [
      ...exportedModules(format),
      ...LOADED_BY_PATH[format],
      ...KEEP_THEIR_FILES,
    ]);
    for (const { fileName, moduleIds } of output) {
      const moved = KEEP_THEIR_FILES.find(
        (name) => moduleIds.includes(path.resolve(`src/${name}.ts`)) && fileName !== `src/${name}.js`,
      );
      if (moved) throw new Error(`The code of ${moved} has gone into ${fileName}.`);
    }
  }
  // Alone, so that it shares no file with another.
  await bundle('cjs', ['agents/program/preload']);
  fs.writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
}
