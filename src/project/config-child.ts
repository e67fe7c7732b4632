// Evaluates the config module named in the arguments and writes what it exports to descriptor 3.
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import v8 from 'node:v8';
import { encodingOf, readText } from '../input/read-text.js';
import { errorCode, errorMessage } from '../portable/errors.js';

export type ConfigReply = { config: unknown } | { problem: string; compilingMayHelp?: boolean };

interface Exports {
  default?: unknown;
  __esModule?: boolean;
}

const NEEDS_COMPILER = ['ERR_UNKNOWN_FILE_EXTENSION', 'ERR_MODULE_NOT_FOUND'];

const [configFile, mode] = process.argv.slice(2);

async function importModule(file: string): Promise<Exports> {
  if (mode === 'compile') {
    const [esm, cjs] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
    cjs.register();
    esm.register();
  }
  return import(pathToFileURL(file).href);
}

/** Node and tsx read only UTF-8, so other encodings are converted in a copy beside the file, where imports resolve. */
async function importInAnyEncoding(file: string): Promise<Exports> {
  const text = readText(file, 'the config');
  if (encodingOf(fs.readFileSync(file)) === 'utf-8') return importModule(file);
  const copy = path.join(path.dirname(file), `.${process.pid}.${path.basename(file)}`);
  process.once('exit', () => fs.rmSync(copy, { force: true }));
  fs.writeFileSync(copy, text);
  return importModule(copy);
}

async function evaluate(file: string): Promise<Buffer> {
  const reply = (value: ConfigReply) => v8.serialize(value);
  let config: unknown;
  try {
    const exported = (await importInAnyEncoding(file)).default as Exports | undefined;
    config = await (exported?.__esModule ? exported.default : exported);
  } catch (error) {
    // Compiling fixes `export default` in a CommonJS package, and an import of TypeScript.
    const compilingMayHelp = error instanceof SyntaxError || NEEDS_COMPILER.includes(errorCode(error) ?? '');
    return reply({ problem: errorMessage(error), compilingMayHelp });
  }
  if (config === undefined) return reply({ problem: 'It has no default export.' });
  try {
    return reply({ config });
  } catch {
    return reply({ problem: 'It must export plain data and regular expressions, with no functions.' });
  }
}

evaluate(configFile).then((reply) => {
  fs.writeFileSync(3, reply);
  process.exit(0);
});
