import fs from 'node:fs';
import path from 'node:path';
import { isRecord, readJson } from '../input/read-text.js';
import { realPath } from '../input/real-path.js';
import { unlessThrown } from '../portable/errors.js';
import { findScenarios } from '../subjects/scenario/find-scenarios.js';
import { checkOut } from './checkout.js';
import { isFile, isWithin, type Mirror, upwards } from './mirror.js';
import { lendLeakhound, lendPackages } from './packages.js';
import type { Plan } from './plan.js';
import type { Repository } from './repository.js';
import type { TodaysFiles } from './todays-files.js';

/** The files above a repository that decide how the code in it is loaded and installed. */
const INHERITED = /^(package(-lock)?\.json|tsconfig.*\.json)$/;
const LOCAL_SETTINGS = /^(\.env(\..+)?|\.npmrc)$/;
const CONFIG = /^leakhound\.config\.([cm]?[jt]s|json)$/;

const filesIn = (folder: string, pattern: RegExp): string[] =>
  (unlessThrown(() => fs.readdirSync(folder)) ?? []).filter(
    (name) => pattern.test(name) && isFile(path.join(folder, name)),
  );

const manifestAt = (file: string): Record<string, unknown> | undefined =>
  [unlessThrown(() => readJson(file, 'the package file'))].find(isRecord);

/** Sets up one commit in the mirror: `open` comes before `--prepare`, and `complete` after it. */
export class Stage {
  /** The user's folders that may have packages: those with a package.json, and those around the files in use. */
  folders: string[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly repository: Repository,
    private readonly mirror: Mirror,
    private readonly today: TodaysFiles,
  ) {}

  /** Starts from an empty mirror, so that no build or package of another commit is left, and no link to the user's. */
  async open(hash: string): Promise<void> {
    const { plan, repository, mirror, today } = this;
    mirror.clear();
    const files = await checkOut(repository, hash, mirror);
    const manifests = files.filter((file) => path.basename(file) === 'package.json');
    const starts = [plan.cwd, ...[...manifests, ...today.always].map((file) => path.dirname(file))];
    this.folders = [...new Set(starts.flatMap(upwards))];
    mirror.folder(plan.cwd);
    // A link to the packages may have been committed.
    for (const file of files) if (path.basename(file) === 'node_modules') mirror.vacate(file);
    const tracked = new Set(await repository.lines(['ls-files', '-z', '--', '*.env*', '*.npmrc']));
    for (const folder of this.folders) {
      for (const name of filesIn(folder, isWithin(repository.top, folder) ? LOCAL_SETTINGS : INHERITED)) {
        const file = path.join(folder, name);
        if (!tracked.has(repository.nameOf(file))) mirror.copy(file);
      }
    }
    for (const file of today.asked) mirror.copy(file);
  }

  /** Adds today's files and packages. Resolves to whether the commit has packages of its own. */
  async complete(): Promise<boolean> {
    const { plan, repository, mirror, today } = this;
    this.#replaceConfig();
    for (const file of today.always) mirror.copy(file);
    for (const file of today.whereAbsent) if (!fs.existsSync(mirror.of(file))) mirror.copy(file);
    await this.#removeOtherScenarios();
    const hasPackages = (folder: string) => fs.existsSync(mirror.of(path.join(folder, 'node_modules')));
    const isInstalled = plan.prepare !== undefined && this.folders.some(hasPackages);
    for (const folder of this.folders) {
      const isAbove = !isWithin(repository.top, folder);
      if (!isInstalled || (isAbove && !hasPackages(folder))) lendPackages(folder, repository.top, mirror);
    }
    lendLeakhound(this.folders, mirror);
    return isInstalled;
  }

  /** Removes the commit's own configs, and gives a package.json today's `leakhound` key. */
  #replaceConfig(): void {
    const { plan, mirror } = this;
    for (const folder of new Set([...upwards(plan.cwd), path.dirname(plan.configFile ?? plan.cwd)])) {
      for (const name of filesIn(mirror.of(folder), CONFIG)) mirror.vacate(path.join(folder, name));
      const file = path.join(folder, 'package.json');
      const manifest = manifestAt(mirror.of(file));
      const leakhound = file === plan.configFile ? manifestAt(file)?.leakhound : undefined;
      if (leakhound !== undefined || manifest?.leakhound !== undefined)
        fs.writeFileSync(mirror.vacate(file), JSON.stringify({ ...manifest, leakhound }, undefined, 2));
    }
  }

  /** A folder or a glob may also match scenarios that the commit had and that are gone today. */
  async #removeOtherScenarios(): Promise<void> {
    const { plan, mirror, today } = this;
    if (!plan.search) return;
    const patterns = plan.search.patterns.map((each) => (path.isAbsolute(each) ? mirror.of(each) : each));
    const wanted = new Set(today.always.map((file) => realPath(mirror.of(file))));
    // If nothing is found, the scan says so.
    for (const file of await findScenarios(patterns, mirror.of(plan.search.folder)).catch(() => [])) {
      const real = realPath(file);
      if (!wanted.has(real) && isWithin(mirror.root, real)) fs.rmSync(file);
    }
  }
}
