import path from 'node:path';
import { InputError } from '../src/portable/errors.js';
import { formatAmount } from '../src/portable/quantities.js';
import type { Acceptance } from '../src/project/acceptance.js';
import { writeAtomically } from '../src/project/atomic-write.js';
import type { Settings } from '../src/project/config.js';
import { type Format, type RenderOptions, renderReport } from '../src/report/formats.js';
import { type Report, type Result, toReport } from '../src/result/result.js';
import { type Destination, planDestinations } from './destinations.js';
import { EXIT_CODES } from './exit-codes.js';
import type { SharedFlags } from './flags.js';
import { repositoryPathOf, sourceReader } from './project-files.js';
import { Terminal, wantsColor, writeStdout } from './terminal.js';
import { version } from './version.js';

interface Project {
  settings: Settings;
  acceptance?: Acceptance;
}

/** Loads the config and the baseline, which the flags override. The imports are lazy, as `analyze` needs neither. */
async function openProject(flags: SharedFlags): Promise<Project> {
  const [{ loadSettings }, { Acceptance }] = await Promise.all([
    import('../src/project/load-config.js'),
    import('../src/project/acceptance.js'),
  ]);
  const settings = loadSettings(process.cwd(), flags.config);
  if (flags.baseline !== undefined) settings.baseline = path.resolve(flags.baseline);
  if (flags.budget !== undefined) settings.budgetBytes = flags.budget;
  return { settings, acceptance: new Acceptance(settings, flags['update-baseline']) };
}

/** What each command is given: its settings, the terminal, and the methods that report what it found. */
export class Invocation {
  static async open(
    flags: SharedFlags,
    rest: string[],
    formats: readonly Format[],
    givesVerdict: boolean,
  ): Promise<Invocation> {
    const terminal = await Terminal.open(flags.quiet ? -1 : flags.verbose, flags.color);
    const { settings, acceptance }: Project = givesVerdict
      ? await openProject(flags)
      : { settings: { root: process.cwd(), ignore: [] }, acceptance: undefined };
    const destinations = planDestinations(flags.format ?? 'text', flags.output ?? settings.output ?? [], formats);
    if (settings.file) terminal.debug(`Using ${settings.file}`);
    const inputs = [settings.file, acceptance?.baselineFile];
    const clash = destinations.find(({ file }) => file !== undefined && inputs.includes(path.resolve(file)));
    if (clash)
      throw new InputError('BAD_OUTPUT', `${clash.file} is the config or the baseline. Give the report another name.`);
    return new Invocation(terminal, settings, rest, flags, destinations, acceptance);
  }

  private constructor(
    readonly terminal: Terminal,
    /** The config. A command's own flags win over it. */
    readonly settings: Settings,
    /** The arguments after `--`. */
    readonly rest: string[],
    private readonly flags: SharedFlags,
    private readonly destinations: Destination[],
    private readonly acceptance: Acceptance | undefined,
  ) {}

  /** Whether a result with a leak in it may pass, or is about to be stored. */
  get acceptsLeaks(): boolean {
    const { acceptance, settings } = this;
    return acceptance?.inUse === true || settings.ignore.length > 0 || Boolean(settings.budgetBytes);
  }

  /** Whether stdout or any file is to get this format. */
  wants(format: Format): boolean {
    return this.destinations.some((destination) => destination.format === format);
  }

  /** Applies the ignore rules, budget and baseline, prints and writes the reports, and resolves to the exit code. */
  async report(
    results: Result[],
    { shard, staleBaseline = [] }: Pick<Report, 'shard' | 'staleBaseline'> = {},
  ): Promise<number> {
    const { acceptance, terminal } = this;
    const report = { ...(acceptance?.report(results) ?? toReport(results)), ...(shard && { shard }) };
    // With more shards than scenarios some are empty. That leaves nothing unmeasured, as `merge` checks.
    if (shard && results.length === 0) report.verdict = 'clean';
    if (!acceptance?.inUse && staleBaseline.length > 0) report.staleBaseline = staleBaseline;
    if (acceptance?.inUse) {
      const file = path.relative('.', acceptance.baselineFile);
      const unchecked = acceptance.countUnchecked(results);
      if (acceptance.updating)
        terminal.info(`Wrote ${formatAmount(acceptance.entries.length, 'known leak')} to ${file}`);
      else if (unchecked > 0 && !shard)
        terminal.info(
          `Not checked: ${formatAmount(unchecked, 'baseline entry', 'baseline entries')} from scenarios that this run left out.`,
        );
    }
    await this.emit((format, options) => renderReport(report, format, options));
    return EXIT_CODES[report.verdict];
  }

  /** Renders to each destination in its format. A destination that fails does not stop the others. */
  async emit(render: (format: Format, options: RenderOptions) => string | Promise<string>): Promise<void> {
    this.terminal.clearProgress();
    const { quiet, verbose, color } = this.flags;
    const { root } = this.settings;
    const options: RenderOptions = {
      version,
      verbosity: verbose,
      readSource: sourceReader(root),
      repositoryPath: repositoryPathOf(root),
    };
    const failures: unknown[] = [];
    for (const { format, file } of this.destinations) {
      try {
        if (file === undefined) {
          await writeStdout(await render(format, { ...options, quiet, color: wantsColor(process.stdout, color) }));
        } else {
          writeAtomically(file, await render(format, options));
          this.terminal.info(`Wrote ${file}`);
        }
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
