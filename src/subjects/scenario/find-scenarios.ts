import fs from 'node:fs';
import path from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { toGlob } from '../../input/glob.js';
import { realPath, seenFrom } from '../../input/real-path.js';
import { InputError } from '../../portable/errors.js';

const EXTENSIONS = ['js', 'mjs', 'cjs', 'ts', 'mts', 'cts'];
const IN_FOLDER = `**/*.scenario.{${EXTENSIONS}}`;

/** The scenario files that these files, folders and globs name, as absolute paths. Each must name at least one. */
export async function findScenarios(inputs: readonly string[], cwd: string): Promise<string[]> {
  const exclusions = inputs.filter((input) => input.startsWith('!')).map((input) => input.slice(1));
  const wanted = inputs.filter((input) => !input.startsWith('!'));
  const found = await Promise.all((wanted.length > 0 ? wanted : ['.']).map((input) => expand(input, cwd)));
  const real = realPath(cwd);
  const inProject = (file: string) => seenFrom(real, file);
  const excluded = new Set((exclusions.length > 0 ? await search(exclusions, cwd) : []).map(inProject));
  const files = [...new Set(found.flat().map(inProject))].filter((file) => !excluded.has(file));
  if (files.length === 0) throw new InputError('NO_SCENARIOS', 'No scenario files are left after the exclusions.');
  return files;
}

async function expand(input: string, cwd: string): Promise<string[]> {
  const file = path.resolve(cwd, input);
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory()) {
    if (isModule(file)) return [file];
    throw new InputError(
      'BAD_SCENARIO',
      `${input} is not a scenario. Its name must end in .${EXTENSIONS.join(', .')}.`,
    );
  }
  if (!stats && !isDynamicPattern(toGlob(input)))
    throw new InputError('NO_SCENARIOS', `No such file or folder: ${input}`);
  const files = (await (stats ? search([IN_FOLDER], file) : search([input], cwd))).filter(isModule);
  if (files.length > 0) return files;
  throw new InputError(
    'NO_SCENARIOS',
    stats
      ? `No scenario files in ${input === '.' ? cwd : input}. Name them like checkout.scenario.ts, or pass each file.`
      : `No scenario files match ${input}`,
  );
}

async function search(patterns: string[], cwd: string): Promise<string[]> {
  const ignore = patterns.some((pattern) => pattern.includes('node_modules')) ? [] : ['**/node_modules/**'];
  return (
    await glob(
      patterns.map((pattern) => toGlob(pattern)),
      { cwd, ignore },
    )
  )
    .sort()
    .map((file) => path.resolve(cwd, file));
}

function isModule(file: string): boolean {
  return EXTENSIONS.includes(path.extname(file).slice(1)) && !/\.d\.[cm]?ts$/.test(file);
}
