// Loaded through `loadOutside`.
import { captureSnapshot } from '../../runtime/capture.js';
import { nextTurn } from '../../runtime/event-loop.js';
import { withProbe } from '../../runtime/probe.js';
import { consult } from '../analyst/analyst.js';
import type { Outcome } from '../leak-error.js';
import { theHost } from './host.js';
import { listMappedScripts } from './source-maps.js';

export interface Sandbox {
  file: string;
  /** The sandbox's `Object.prototype`, which lives exactly as long as its realm. */
  marker: WeakRef<object>;
}

/** Takes a snapshot, and has the analyst thread search it for what holds the finished sandboxes. */
export async function explainSandboxes(snapshot: string, finished: Sandbox[], current: Sandbox): Promise<Outcome> {
  const scripts = await listMappedScripts();
  await nextTurn();
  const probe = await withProbe(
    [...finished, current].map(({ marker }) => [marker]),
    () => captureSnapshot(snapshot),
  );
  const { settings } = theHost();
  const files = finished.map(({ file }) => file);
  return consult<Outcome>({
    kind: 'sandboxes',
    name: 'finished test files',
    files,
    snapshot,
    probe,
    scripts,
    settings,
  });
}
