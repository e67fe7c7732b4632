import { Readable } from 'node:stream';
import { spec } from 'node:test/reporters';
import { loadOutside } from '../../run/outside.js';

const coordinator =
  loadOutside<typeof import('../../run/coordinator.js')>('testing/run/coordinator.js').theCoordinator();

/** For `--test-reporter`: Node's `spec` report, and then the summary of the run. */
export default async function* report(events: AsyncIterable<unknown>): AsyncGenerator<string> {
  for await (const text of Readable.from(events).compose<Readable>(new spec())) yield String(text);
  yield coordinator.finish();
}
