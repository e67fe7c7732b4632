// The project's ignore rules and baseline, as a process in production can read them: with no child process.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { errorMessage } from '../../portable/errors.js';
import { Acceptance, withOverrides } from '../../project/acceptance.js';
import type { BaselineEntry } from '../../project/baseline.js';
import { checkConfig } from '../../project/check-config.js';
import type { Settings } from '../../project/config.js';
import { findConfig, isModuleConfig, loadSettings } from '../../project/load-config.js';
import { stepsToMark } from '../../result/holder.js';
import type { Leak, Result } from '../../result/result.js';
import { logNotice } from '../log.js';
import type { WatchSettings } from '../options.js';

async function readSettings(): Promise<Settings> {
  const file = findConfig(process.cwd());
  if (!file || !isModuleConfig(file)) return loadSettings();
  // A bundler must leave this import alone, since the file is known only at run time.
  const { default: config } = await import(/* webpackIgnore: true */ /* @vite-ignore */ pathToFileURL(file).href);
  return { root: path.dirname(file), file, ...checkConfig(config, file, path.dirname(file)) };
}

/**
 * A scan names a holder by its whole path from a root, and the watch only by the names in the adding line. So a finding
 * takes the identity of a baseline's holder whose path has those names just before an element.
 */
function asInBaseline(leak: Leak, entries: readonly BaselineEntry[]): Leak {
  const [holder] = leak.holders;
  const names = holder && leak.kind === 'growth' ? stepsToMark(holder).filter(({ text }) => text !== 'this') : [];
  if (names.length < 2) return leak;
  const bare = (text: string): string => text.replace(/ \([^()]*\)| → /g, '').replaceAll('#', '');
  const own = bare(names.map(({ text }) => text).join('')).replace(/^\./, '');
  const pattern = new RegExp(String.raw`(?<![\w$])${own.replace(/[^\w]/g, '\\$&')}`);
  for (const entry of entries) {
    const known = entry.holders.find(({ text }) => pattern.test(bare(text)));
    const file = holder.steps[0].location?.file ?? '';
    // A variable of the same name in another file is another holder.
    const isOtherFile =
      known?.text.startsWith(`${names[0].text} (`) && holder.steps[0].location?.line && !known.text.includes(file);
    if (known && !isOtherFile)
      return { ...leak, fingerprint: entry.fingerprint, holders: [{ ...holder, fingerprint: known.fingerprint }] };
  }
  return leak;
}

export interface Project {
  root: string;
  accept(result: Result): Result;
}

/** A config or a baseline that cannot be read is logged, and then accepts nothing. */
export async function openProject(options: WatchSettings): Promise<Project> {
  const attempt = async <Value>(work: () => Value | Promise<Value>): Promise<Value | undefined> => {
    try {
      return await work();
    } catch (error) {
      logNotice(`Some known leaks may be reported, as they could not be read: ${errorMessage(error).split('\n')[0]}`);
      return undefined;
    }
  };
  const settings = (await attempt(readSettings)) ?? { root: process.cwd(), ignore: [] };
  const acceptance = await attempt(() => new Acceptance(withOverrides(settings, options)));
  const known = (leak: Leak): Leak => asInBaseline(leak, acceptance?.entries ?? []);
  const accept = (result: Result): Result =>
    acceptance?.apply({
      ...result,
      leaks: result.leaks.map(known),
      undecided: result.undecided?.map((leak) => ({ ...known(leak), why: leak.why })),
    }) ?? result;
  return { root: settings.root, accept };
}
