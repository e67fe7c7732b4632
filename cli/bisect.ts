import { formatAnswer } from '../src/bisect/answer.js';
import { bisect } from '../src/bisect/bisect.js';
import type { Log } from '../src/bisect/plan.js';
import { formatJson } from '../src/report/rendering.js';
import { planCommand } from './bisect-plan.js';
import { defineCommand } from './command.js';
import { EXIT_CODES } from './exit-codes.js';
import { listFlag, textFlag } from './flags.js';
import { interruptible } from './interrupt.js';
import { sourceReader } from './project-files.js';

export default defineCommand({
  usage: 'bisect <good> [bad]',
  summary: 'Find the commit that brought a leak, with the scan or run given after --',
  examples: [
    ['bisect v1.4.0 -- scan checkout.scenario.ts', 'Find the commit since v1.4.0 that made a scenario leak'],
    ['bisect v1.4.0 main --prepare "npm ci && npm run build" -- scan', 'Install and build each commit'],
    ['bisect HEAD~20 -- run --explore -- npm start', 'Measure a server at each commit'],
  ],
  givesVerdict: false,
  takesRest: true,
  formats: ['text', 'json'],
  exitCodes: '0 one commit is named, 2 bad input, 3 a range is left or the ends do not differ',
  flags: (parser) =>
    parser
      .positional('good', { describe: 'A commit without the leak', type: 'string', demandOption: true })
      .positional('bad', { describe: 'A later commit with the leak', type: 'string', default: 'HEAD' })
      .options({
        prepare: textFlag('A shell command that installs and builds each commit, in its temporary checkout'),
        leak: textFlag('The fingerprint or title of the leak to follow (default: the largest that GOOD lacks)'),
        copy: listFlag("Use today's version of this file, folder or glob at every commit. Repeatable"),
      }),

  async run({ good, bad, prepare, leak, copy = [] }, invocation) {
    const { terminal } = invocation;
    const plan = { ...(await planCommand(invocation.rest)), good, bad, prepare, leak, copy };
    const log: Log = {
      info: (message) => terminal.info(message),
      warn: (message) => terminal.warn(message),
      progress: (text) => terminal.progress(text),
      output: (chunk) => terminal.verbosity > 0 && terminal.relay(chunk),
    };
    const stopping = (): void => terminal.info('Stopping, and removing the temporary checkout.');
    return interruptible(stopping, async (signal) => {
      try {
        const { answer, readSource } = await bisect(plan, { log, signal, readerOf: sourceReader });
        await invocation.emit((format, options) =>
          format === 'json' ? formatJson(answer) : formatAnswer(answer, { ...options, readSource }),
        );
        return answer.outcome === 'commit' ? 0 : EXIT_CODES.inconclusive;
      } catch (error) {
        if (signal.aborted) return EXIT_CODES.failed;
        throw error;
      }
    });
  },
});
