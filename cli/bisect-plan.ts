import path from 'node:path';
import { isFile, isWithin } from '../src/bisect/mirror.js';
import type { Plan } from '../src/bisect/plan.js';
import { seenFrom } from '../src/input/real-path.js';
import { suggest } from '../src/input/suggest.js';
import { InputError } from '../src/portable/errors.js';
import { loadSettings } from '../src/project/load-config.js';
import { findScenarios } from '../src/subjects/scenario/find-scenarios.js';
import { parse } from './parse.js';

const MEASURING = { scan: () => import('./scan.js'), run: () => import('./run.js') };
const EXAMPLE = 'leakhound bisect v1.4.0 -- scan checkout.scenario.ts';
/** Each of these would write its files again at every commit. */
const WRITING_FLAGS = ['output', 'update-baseline', 'keep-snapshots'];
const ADDRESS = /^(https?:\/\/|(localhost|[\d.]+):\d+)/;

function reject(problem: string): never {
  throw new InputError('BAD_USAGE', problem);
}

/** Checks the command after `--` before anything is checked out, and finds the files that it names. */
export async function planCommand(command: string[]): Promise<Omit<Plan, 'good' | 'bad' | 'copy'>> {
  const [name] = command;
  if (name === undefined) reject(`Give a scan or run command after --, as in: ${EXAMPLE}`);
  if (name !== 'scan' && name !== 'run') {
    const guess = suggest(name, Object.keys(MEASURING)) || ` For example: ${EXAMPLE}`;
    reject(`The command after -- must start with scan or run, not "${name}".${guess}`);
  }
  const parsed = await parse(command, [(await MEASURING[name]()).default]);
  if ('help' in parsed) reject(`The command after -- measures nothing. For its help, run: leakhound ${name} --help`);
  const flags: Record<string, unknown> = parsed.flags;
  const writing = WRITING_FLAGS.find((flag) => flags[flag]);
  if (writing) {
    const advice = writing === 'output' ? 'To save the answer, put it before the --.' : 'Leave it out.';
    reject(`--${writing} would write its files at every commit. ${advice}`);
  }
  if (name === 'run' && parsed.rest.length === 0)
    reject('Give the program after a second --, as in: leakhound bisect v1.4.0 -- run --explore -- npm start');

  const cwd = process.cwd();
  const fileOf = (flag: string): string[] => {
    const given = flags[flag];
    if (typeof given !== 'string') return [];
    return isFile(given) ? [seenFrom(cwd, given)] : reject(`Cannot read --${flag} ${given}: there is no such file.`);
  };
  const settings = loadSettings(cwd, parsed.flags.config);
  const given = (Array.isArray(flags.files) ? flags.files : [flags.drive ?? []].flat()).map(String);
  if (given.some((input) => ADDRESS.test(input)))
    reject('A web address serves the same code at every commit. Scan a scenario that starts the server instead.');
  const search =
    name === 'scan' && given.length === 0 && settings.scenarios && settings.file
      ? { patterns: settings.scenarios, folder: path.dirname(settings.file) }
      : { patterns: given, folder: cwd };
  const hasScenarios = name === 'scan' || given.length > 0;
  const words = parsed.rest.map((word) => word.replace(/^--[\w-]+=/, ''));
  return {
    cwd,
    root: settings.root,
    command,
    configFile: settings.file && seenFrom(cwd, settings.file),
    scenarios: hasScenarios ? await findScenarios(search.patterns, search.folder) : [],
    search: hasScenarios ? search : undefined,
    requests: fileOf('requests')[0],
    inputs: ['leak-filter', 'storage-state'].flatMap(fileOf),
    // An absolute path elsewhere, such as Node's own, works as it is.
    programFiles: words
      .filter((word) => isFile(word) && (!path.isAbsolute(word) || isWithin(cwd, word)))
      .map((word) => path.resolve(word)),
  };
}
