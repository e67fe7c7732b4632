import fs from 'node:fs';
import path from 'node:path';
import { globSync, isDynamicPattern } from 'tinyglobby';
import { toGlob } from '../src/input/glob.js';
import { InputError } from '../src/portable/errors.js';
import { readReport } from '../src/project/read-report.js';
import { assertAllShards } from '../src/project/shards.js';
import { defineCommand } from './command.js';

/** Expands folders, and the globs that a Windows shell leaves alone. */
function reportFiles(argument: string): string[] {
  const found = fs.statSync(argument, { throwIfNoEntry: false });
  if (found ? !found.isDirectory() : !isDynamicPattern(toGlob(argument))) return [argument];
  const files = found
    ? globSync('**/*.json', { cwd: argument, ignore: ['**/node_modules', '**/*.sarif.json'] }).map((file) =>
        path.join(argument, file),
      )
    : globSync(toGlob(argument));
  if (files.length === 0) throw new InputError('NO_REPORTS', `Found no JSON reports in ${argument}.`);
  return files.sort();
}

export default defineCommand({
  usage: 'merge <reports..>',
  summary: 'Join JSON reports, or render one in another format',
  examples: [
    ['merge shard-*.json -o leaks.html', 'Join the shards of a CI matrix'],
    ['merge leaks.json --format markdown', 'Render a report without scanning again'],
  ],
  flags: (parser) =>
    parser.positional('reports', {
      describe: 'JSON reports, folders of them or globs',
      type: 'string',
      array: true,
      demandOption: true,
      default: undefined,
    }),
  async run(flags, invocation) {
    const files = new Map(flags.reports.flatMap(reportFiles).map((file) => [path.resolve(file), file]));
    const reports = [...files.values()].map((file) => ({ file, report: readReport(file) }));
    assertAllShards(reports);
    const results = reports.flatMap(({ report }) => report.results);
    // Shards are dealt out by name, so this is the order of a scan that was never split.
    if (reports.every(({ report }) => report.shard))
      results.sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name));
    return invocation.report(results, { staleBaseline: reports.flatMap(({ report }) => report.staleBaseline ?? []) });
  },
});
