import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { errorMessage, InputError } from '../portable/errors.js';
import { formatAmount } from '../portable/quantities.js';
import { Reaper } from '../reaper/reaper.js';
import type { ReadSource } from '../report/code-frame.js';
import { type Answer, firstLine, type Tested } from './answer.js';
import { Bench, type Measured } from './bench.js';
import { doubtOf, type Finding, type Judged, newLeaks, Trail } from './follow.js';
import { findEnds, narrow } from './history.js';
import { changedManifests, packageChanges } from './package-changes.js';
import type { Log, Plan } from './plan.js';
import { Processes } from './processes.js';
import { type Commit, commitName, Repository } from './repository.js';
import { findTodaysFiles } from './todays-files.js';

export interface Options {
  log: Log;
  signal: AbortSignal;
  /** Makes a reader for the files that a report names from this folder. */
  readerOf(root: string): ReadSource;
}

/** The answer, and a reader for the lines of its finding as they were in that commit. */
export interface Bisected {
  answer: Answer;
  readSource?: ReadSource;
}

const listed = (names: string[]): string =>
  names.length > 5 ? `${names.slice(0, 5).join(', ')} and ${names.length - 5} more` : names.join(', ');

/** Throws if an end gave no verdict at all, since that is nearly always a fault in the command. */
function assertRan(end: string, commit: Commit, { results, failure }: Measured, plan: Plan): void {
  if (results.some(({ verdict }) => verdict !== 'failed')) return;
  const advice = plan.prepare === undefined ? ' If it needs an install or a build, add --prepare.' : '';
  const cause = failure ?? doubtOf(results[0]) ?? '';
  throw new InputError('END_FAILED', `${end} (${commitName(commit)}) cannot be measured.${advice}\n${cause}`);
}

function choose(found: Finding[], wanted: string | undefined): Finding {
  const chosen = found.find(({ leak }) => !wanted || leak.fingerprint.startsWith(wanted) || leak.title === wanted);
  if (chosen) return chosen;
  const names = found.map(({ leak }) => `${leak.fingerprint} (${leak.title})`).join(', ');
  throw new InputError('BAD_USAGE', `--leak ${wanted} is none of the leaks that BAD has and GOOD lacks: ${names}.`);
}

async function search(
  plan: Plan,
  repository: Repository,
  folder: string,
  { log, readerOf }: Options,
): Promise<Bisected> {
  const { good, bad } = await findEnds(repository, plan.good, plan.bad);
  const today = await findTodaysFiles(plan, repository, good.hash, bad.hash);
  const names = (files: string[]) => listed(files.map((file) => path.relative(plan.cwd, file)));
  if (today.always.length > 0) log.info(`Every commit gets today's ${names(today.always)}.`);
  if (today.whereAbsent.length > 0) log.info(`A commit that lacks it gets today's ${names(today.whereAbsent)}.`);
  const [notes, tested]: [string[], Tested[]] = [[], []];
  const manifests = await changedManifests(repository, good.hash, bad.hash);
  const warnOfPackages = (): void => {
    if (manifests.length === 0) return;
    const problem = `GOOD and BAD differ in ${listed(manifests)}, but every commit runs with the packages that are installed now.`;
    notes.push(
      `${problem} To find a leak that came with an upgrade, install them with --prepare, as in --prepare "npm ci".`,
    );
    log.warn(notes[0]);
  };
  if (plan.prepare === undefined) warnOfPackages();

  const bench = new Bench(folder, plan, repository, today, log);
  const sourcesOf = ({ leak }: Finding): ReadSource => {
    const read = readerOf(bench.root);
    const texts = new Map([...(leak.addedAt ?? []), ...(leak.createdAt ?? [])].map(({ file }) => [file, read(file)]));
    return (file) => texts.get(file);
  };
  const base = { good, bad, packages: [], otherLeaks: [], tested, notes };
  const alike = (summary: string): Bisected => ({
    answer: { bisectVersion: 1, outcome: 'no difference', summary, ...base },
  });
  const measureEnd = async (end: string, commit: Commit): Promise<Measured> => {
    log.info(`Checking ${end}: ${commitName(commit)}`);
    const measured = await bench.measure(commit);
    assertRan(end, commit, measured, plan);
    for (const warning of measured.results.flatMap(({ warnings }) => warnings ?? [])) log.warn(`At ${end}: ${warning}`);
    return measured;
  };

  const atBad = await measureEnd('BAD', bad);
  if (plan.prepare !== undefined && !atBad.isInstalled) warnOfPackages();
  const sources = new Map(
    atBad.results.flatMap((result) => result.leaks.map((leak) => [leak, sourcesOf({ leak, result })])),
  );
  if (sources.size === 0) {
    const doubts = atBad.results.flatMap((result) => doubtOf(result) ?? []);
    return alike([`BAD (${commitName(bad)}) shows no leak, so there is none to follow.`, ...doubts].join('\n'));
  }
  const atGood = await measureEnd('GOOD', good);
  const found = newLeaks(atGood.results, atBad.results);
  if (found.length === 0) {
    const titles = listed([...new Set([...sources.keys()].map(({ title }) => title))]);
    return alike(`GOOD (${commitName(good)}) already has each leak of BAD: ${titles}. Give an earlier commit as GOOD.`);
  }
  // Without --leak, a leak that GOOD is known to lack goes before one of which GOOD leaves doubt.
  const trailOf = (finding: Finding) => new Trail(finding, atGood.results, atBad.results);
  const certain = found.filter((finding) => trailOf(finding).judge(atGood).mark === 'good');
  const trail = trailOf(choose([...new Set([...certain, ...found])], plan.leak));
  const { followed } = trail;
  if (!certain.includes(followed)) {
    const { reason = 'It has a leak of the same kind.' } = trail.judge(atGood);
    return alike(
      `GOOD (${commitName(good)}) could not be shown to lack the leak of ${followed.leak.title}.\n${reason}`,
    );
  }
  const among = found.length > 1 ? `, one of ${found.length} that GOOD lacks` : '';
  log.info(`Following the leak of ${followed.leak.title} (${followed.leak.fingerprint})${among}.`);

  let earliest: Pick<Judged, 'isByTitle'> & { finding: Finding; readSource?: ReadSource } = {
    finding: followed,
    readSource: sources.get(followed.leak),
  };
  const left = await narrow(repository, { good, bad }, async (commit, suspects) => {
    const steps = formatAmount(Math.ceil(Math.log2(suspects)), 'step');
    log.info(`${formatAmount(suspects, 'commit')} left, about ${steps}. Checking ${commitName(commit)}`);
    const { mark, reason, finding, isByTitle } = trail.judge(await bench.measure(commit));
    log.info(`  ${mark}${reason === undefined ? '' : `: ${firstLine(reason)}`}`);
    tested.push({ ...commit, mark, reason });
    if (finding) earliest = { finding, isByTitle, readSource: sourcesOf(finding) };
    return mark;
  });

  const { leak, result } = earliest.finding;
  if (earliest.isByTitle)
    notes.push("This finding has another holder than BAD's, and was recognised by its title alone.");
  const [commit] = left;
  const isOne = left.length === 1;
  if (isOne && commit.parents.length > 1) notes.push('The commit is a merge, and none of its parents has the leak.');
  const starts = [plan.cwd, ...plan.scenarios.map((file) => path.dirname(file))];
  const answer: Answer = {
    bisectVersion: 1,
    outcome: isOne ? 'commit' : 'range',
    summary: isOne
      ? `The leak began with ${commitName(commit)}`
      : `The leak began with one of ${left.length} commits. The last has it, and the others were skipped.`,
    ...base,
    ...(isOne ? { commit, packages: await packageChanges(repository, commit, leak, starts) } : { range: left }),
    finding: leak,
    result: { name: result.name, unit: result.unit, iterations: result.iterations },
    otherLeaks: found
      .filter((one) => one !== followed)
      .map(({ leak: { fingerprint, title } }) => ({ fingerprint, title })),
  };
  return { answer, readSource: earliest.readSource };
}

function temporaryFolder(): string {
  try {
    return fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'leakhound-bisect-')));
  } catch (cause) {
    throw new InputError('CANNOT_WRITE', `Cannot create a folder in ${os.tmpdir()}: ${errorMessage(cause)}`, { cause });
  }
}

/** Finds the commit that brought a leak. Rejects with the signal's reason if it is interrupted. */
export async function bisect(plan: Plan, options: Options): Promise<Bisected> {
  const reaper = new Reaper();
  try {
    const repository = await Repository.open(plan.cwd, new Processes(reaper, options.signal));
    const folder = temporaryFolder();
    reaper.add({ folder });
    return await search(plan, repository, folder, options);
  } finally {
    await reaper.close();
  }
}
