// In a workspace each package has its own tsconfig, which says how its files are compiled and its imports resolved.
import fs from 'node:fs';
import path from 'node:path';
import { createFilesMatcher, createPathsMatcher, parseTsconfig, type TsConfigJson } from 'get-tsconfig';

export type CompilerOptions = TsConfigJson.CompilerOptions;

export interface Tsconfig {
  file: string;
  options: CompilerOptions;
  includes(file: string): boolean;
  /** The files that an import may stand for, by `paths` and `baseUrl`. */
  aliases(specifier: string): string[];
  /** The tsconfig files of the projects that this one references. */
  references: string[];
}

const NAME = 'tsconfig.json';

const parsed = new Map<string, Tsconfig | undefined>();

/** Returns undefined if the file is missing or broken. tsx reports errors in the scenario's own tsconfig. */
export function readTsconfig(file: string): Tsconfig | undefined {
  if (!parsed.has(file)) parsed.set(file, fs.existsSync(file) ? parse(file) : undefined);
  return parsed.get(file);
}

function parse(file: string): Tsconfig | undefined {
  try {
    const found = { path: file, config: parseTsconfig(file) };
    const [matches, aliases] = [createFilesMatcher(found), createPathsMatcher(found)];
    const references = (found.config.references ?? []).map((reference) =>
      path.resolve(path.dirname(file), reference.path, reference.path.endsWith('.json') ? '' : NAME),
    );
    return {
      file,
      options: found.config.compilerOptions ?? {},
      includes: (source) => matches(source) !== undefined,
      aliases: aliases ?? (() => []),
      references,
    };
  } catch {
    return undefined;
  }
}

export function nearestTsconfig(file: string): string | undefined {
  for (let folder = path.dirname(file); folder !== path.dirname(folder); folder = path.dirname(folder))
    if (fs.existsSync(path.join(folder, NAME))) return path.join(folder, NAME);
  return undefined;
}

/** Returns the nearest tsconfig or, if that does not include the file, the referenced project that does. */
export function tsconfigOf(file: string): Tsconfig | undefined {
  const nearest = readTsconfig(nearestTsconfig(file) ?? '');
  if (!nearest || nearest.includes(file)) return nearest;
  return nearest.references.map(readTsconfig).find((project) => project?.includes(file)) ?? nearest;
}
