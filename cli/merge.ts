import fs from 'node:fs';
import type { Report } from '../src/analysis/result.js';
import { defineCommand } from './command.js';

export default defineCommand({
  usage: 'merge <reports..>',
  summary: 'Join JSON reports, or render one in another format',
  examples: [['merge shard-*.json --output leaks.html', 'Join the shards of a CI matrix']],
  flags: (parser) =>
    parser.positional('reports', { describe: 'JSON reports', type: 'string', array: true, demandOption: true }),
  async run(flags, invocation) {
    const reports = flags.reports.map((file): Report => JSON.parse(fs.readFileSync(file, 'utf8')));
    return invocation.report(reports.flatMap((report) => report.results));
  },
});
