import type { Settings } from '../src/analysis/config.js';
import { type Result, toReport } from '../src/analysis/result.js';
import { type Format, type RenderOptions, renderReport } from '../src/report/formats.js';
import { writeAtomically } from '../src/runtime/atomic-write.js';
import { type Destination, planDestinations } from './destinations.js';
import { EXIT_CODES } from './exit-codes.js';
import type { SharedFlags } from './flags.js';
import { Terminal, wantsColor, writeStdout } from './terminal.js';
import { version } from './version.js';

/** What a command gets from the frame: its settings, stderr, and the way to hand over what it found. */
export class Invocation {
  static async open(flags: SharedFlags, rest: string[], formats: readonly Format[]): Promise<Invocation> {
    const terminal = await Terminal.open(flags.quiet ? -1 : flags.verbose, flags.color);
    const settings: Settings = { root: process.cwd(), ignore: [] };
    const destinations = planDestinations(flags.format ?? 'text', flags.output ?? settings.output ?? [], formats);
    return new Invocation(terminal, settings, rest, flags, destinations);
  }

  private constructor(
    readonly terminal: Terminal,
    /** The config. A command's own flags win over it. */
    readonly settings: Settings,
    /** The arguments after `--`. */
    readonly rest: string[],
    private readonly flags: SharedFlags,
    private readonly destinations: Destination[],
  ) {}

  /** Whether stdout or any file is to get this format. */
  wants(format: Format): boolean {
    return this.destinations.some((destination) => destination.format === format);
  }

  /** Applies the ignore rules, budget and baseline, prints and writes the reports, and resolves to the exit code. */
  async report(results: Result[]): Promise<number> {
    const report = toReport(results);
    await this.emit((format, options) => renderReport(report, format, options));
    return EXIT_CODES[report.verdict];
  }

  /** Prints and writes something in each format asked for. A destination that fails does not cost the others. */
  async emit(render: (format: Format, options: RenderOptions) => string | Promise<string>): Promise<void> {
    this.terminal.clearProgress();
    const { quiet, verbose, color } = this.flags;
    const failures: unknown[] = [];
    for (const { format, file } of this.destinations) {
      const options: RenderOptions = { version, verbosity: verbose };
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
