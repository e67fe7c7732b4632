import fs from 'node:fs';
import path from 'node:path';
import { glob } from 'tinyglobby';
import { toGlob } from '../input/glob.js';
import { InputError } from '../portable/errors.js';
import { isFile, isWithin, upwards } from './mirror.js';
import type { Plan } from './plan.js';
import type { Repository } from './repository.js';

/** The files of the working tree that are used at every commit. */
export interface TodaysFiles {
  /** These replace the commit's own. */
  always: string[];
  /** These came with the file that names them, and are used only where the commit has no such file. */
  whereAbsent: string[];
  /** The files of `--copy`, which are among `always`, and are also in place before `--prepare` runs. */
  asked: string[];
}

const MODULE = /\.[cm]?[jt]sx?$/;
const ENDINGS = ['', '.ts', '.js', '.mts', '.mjs', '.cts', '.cjs', '.tsx', '.jsx', '.json', '/index.ts', '/index.js'];
/** Matches a path within a package that is test support by its folder or by its name. */
const SUPPORT =
  /(^|\/)(__)?(tests?|specs?|e2e|leaks|scenarios|fixtures|mocks)(__)?\/|\.(scenario|helpers?|fixtures?)\.[^/]+$/;
const BESIDE_REQUESTS = ['http-client.env.json', 'http-client.private.env.json', '.env'];

/** Finds the files that a module names in its strings, whether it imports or reads them. */
function namedByModule(file: string, cwd: string): string[] {
  const strings = fs.readFileSync(file, 'utf8').matchAll(/(['"`])([^'"`\n\0]{1,200})\1/g);
  return [...strings].flatMap(([, , text]) => {
    const beside = path.resolve(path.dirname(file), text);
    const imported = text.startsWith('.') ? [...ENDINGS.map((end) => beside + end), beside.replace(/js$/, 'ts')] : [];
    return path.isAbsolute(text) ? [] : ([...imported, beside, path.resolve(cwd, text)].find(isFile) ?? []);
  });
}

/** Finds the bodies that a .http file includes, and the documents that an OpenAPI document refers to. */
function namedByRequests(file: string): string[] {
  const names = fs
    .readFileSync(file, 'utf8')
    .matchAll(/^<(?:@\S*)?[ \t]+(.+?)\s*$|\$ref["']?\s*:\s*["']?([^"'#\s}]+)/gm);
  const included = Array.from(names, ([, body, reference]) => body ?? reference);
  return [...included, ...BESIDE_REQUESTS].map((name) => path.resolve(path.dirname(file), name)).filter(isFile);
}

async function expand(pattern: string, cwd: string): Promise<string[]> {
  const file = path.resolve(cwd, pattern);
  if (isFile(file)) return [file];
  const [from, wanted] = fs.existsSync(file) ? [file, '**'] : [cwd, toGlob(pattern)];
  const found = await glob(wanted, { cwd: from, dot: true, ignore: ['**/node_modules/**', '**/.git/**'] });
  if (found.length === 0) throw new InputError('BAD_USAGE', `No file matches --copy ${pattern}.`);
  return found.map((name) => path.resolve(from, name));
}

/** Tells the scenarios and their helpers, which are today's, from the code under test, which is each commit's. */
export async function findTodaysFiles(
  plan: Plan,
  repository: Repository,
  good: string,
  bad: string,
): Promise<TodaysFiles> {
  const { top } = repository;
  const entries = await repository.entries(bad);
  const inBad = new Set(entries.map(({ file }) => file));
  const inGood = new Set((await repository.entries(good)).map(({ file }) => file));
  const submodules = entries.filter(({ isSubmodule }) => isSubmodule);
  const isIgnored = async (file: string) =>
    (await repository.attempt(['check-ignore', '--quiet', '--', repository.nameOf(file)])).code === 0;
  const addedIn = async (file: string) => {
    const pathspec = `:(literal)${repository.nameOf(file)}`;
    return inBad.has(file) ? (await repository.lines(['rev-list', bad, '--', pathspec])).at(-1) : undefined;
  };
  const cameWith = async (file: string, importer: string) =>
    inBad.has(file) && !inGood.has(file) && (await addedIn(file)) === (await addedIn(importer));
  const isHelper = async (file: string): Promise<boolean> => {
    if (!isWithin(top, file)) return true;
    // Ignored code is the output of a build, and today's build would hide the commit's code.
    if (!inBad.has(file)) return !MODULE.test(file) || !(await isIgnored(file));
    const home = upwards(path.dirname(file)).find((each) => each === top || isFile(path.join(each, 'package.json')));
    return SUPPORT.test(path.relative(home ?? top, file).replaceAll(path.sep, '/'));
  };
  const isForeign = (file: string) =>
    path.relative(top, file).split(path.sep).includes('node_modules') ||
    path.basename(file) === 'package.json' ||
    submodules.some((submodule) => isWithin(submodule.file, file));

  const asked = (await Promise.all(plan.copy.map((pattern) => expand(pattern, plan.cwd)))).flat();
  const config = plan.configFile && path.basename(plan.configFile) !== 'package.json' ? [plan.configFile] : [];
  const always = new Set([...plan.scenarios, ...plan.inputs, ...config, ...asked]);
  for (const file of plan.programFiles) if (!isForeign(file) && (await isHelper(file))) always.add(file);
  const whereAbsent = new Set<string>();
  // A Set's iterator also visits what is added on the way.
  const visited = new Set(always);
  for (const file of visited) {
    if (!MODULE.test(file)) continue;
    for (const named of namedByModule(file, plan.cwd)) {
      if (visited.has(named) || isForeign(named)) continue;
      if (await isHelper(named)) always.add(named);
      else if (await cameWith(named, file)) whereAbsent.add(named);
      if (always.has(named) || whereAbsent.has(named)) visited.add(named);
    }
  }
  const requests = new Set(plan.requests ? [plan.requests] : []);
  for (const file of requests) for (const named of namedByRequests(file)) requests.add(named);
  return { always: [...new Set([...always, ...requests])], whereAbsent: [...whereAbsent], asked };
}
