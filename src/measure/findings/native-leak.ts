import { fingerprintOf } from '../../result/fingerprint.js';
import type { Holder, Leak } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import type { Sources } from '../../sources/sources.js';
import type { WatchedAddon } from '../experiments/find-addons.js';

const TITLE = 'native memory';

function describe({ file, calls }: WatchedAddon, sources: Sources) {
  const owner = sources.packageOf(file);
  const name = owner?.name ?? sources.locate({ file, line: 0, column: 0 }).file;
  const text = `native addon ${name}${calls.length > 0 ? ` (${calls.map((call) => call.name).join(', ')})` : ''}`;
  // A package has a build for each platform, and a baseline must hold on all of them.
  const fingerprint = fingerprintOf('native', name.replace(/[-.](linux|darwin|win32|freebsd|android).*/, ''));
  return { owner, text, fingerprint };
}

/** The finding for growth outside V8's heap. It names an addon only if the memory rose in that addon's calls. */
export function nativeLeak(
  bytesPerIteration: number,
  iterations: number,
  addons: WatchedAddon[],
  sources: Sources,
): Leak {
  const called = addons.filter(({ calls }) => calls.length > 0);
  // The culprit may be identified in one scan and not the next, so the fingerprint uses the addons that are called.
  const candidates = (called.length > 0 ? called : addons).map((addon) => describe(addon, sources));
  const fingerprints = candidates.map(({ fingerprint }) => fingerprint).sort();
  const culprit = addons.find(({ takesTheMemory }) => takesTheMemory);
  const { text = TITLE, owner } = culprit ? describe(culprit, sources) : {};
  const rawText = candidates.map((candidate) => candidate.text).join(', ');
  const holder: Holder = {
    text,
    ...(rawText !== text && { rawText }),
    steps: [{ kind: 'start', text }],
    fingerprint: fingerprints[0],
    ...(owner && { package: owner }),
  };
  const createdAt = sources.stack(culprit?.calls[0].stack ?? []);
  const cause = culprit
    ? 'It rose in the calls of this addon. Look for a close() or free() that the addon needs, or for a newer release.'
    : addons.length > 0
      ? "It was not seen to rise in the calls of any addon, so it may come from an addon's background work or from Node itself."
      : '';
  return {
    kind: 'growth',
    fingerprint: fingerprintOf('native', ...fingerprints),
    title: TITLE,
    count: 0,
    bytes: Math.round(bytesPerIteration * iterations),
    perIteration: { count: 0, bytes: significant(bytesPerIteration) },
    holders: candidates.length > 0 ? [holder] : [],
    ...(createdAt.length > 0 && { createdAt }),
    hint: `Memory outside the JavaScript heap grows, and no object holds it. ${cause}`.trim(),
  };
}
