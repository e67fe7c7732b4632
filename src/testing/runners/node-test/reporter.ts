import path from 'node:path';
import { Readable } from 'node:stream';
import { spec, type TestEvent } from 'node:test/reporters';
import { loadOutside } from '../../run/outside.js';

const coordinator =
  loadOutside<typeof import('../../run/coordinator.js')>('testing/run/coordinator.js').theCoordinator();

/** For `--test-reporter`: Node's `spec` report, and then the summary of the run. */
export default async function* report(events: AsyncIterable<unknown>): AsyncGenerator<string> {
  let testsPassed = false;
  const noted = Readable.from(events).map((event: TestEvent) => {
    // A file with no test that ran is reported as a test that has the file's name.
    if (event.type === 'test:pass' && !event.data.skip && event.data.details.type !== 'suite')
      testsPassed ||= path.resolve(event.data.name) !== event.data.file;
    return event;
  });
  for await (const text of noted.compose<Readable>(new spec())) yield String(text);
  const { summary, isUnmeasured } = coordinator.finish({ testsPassed });
  if (isUnmeasured) process.exitCode = 1;
  yield summary;
}
