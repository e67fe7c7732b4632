import { fingerprintOf } from '../../result/fingerprint.js';
import type { Leak } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import type { Addon } from '../../runtime/experiments/addons.js';
import type { Sources } from '../../runtime/sources/sources.js';

/** The finding for growth outside V8's heap. Its holders are the addons that the loop calls, or else all that are loaded. */
export function nativeLeak(bytesPerIteration: number, iterations: number, addons: Addon[], sources: Sources): Leak {
  const called = addons.filter(({ calls }) => calls.length > 0);
  const holders = (called.length > 0 ? called : addons).map(({ file, calls }) => {
    const owner = sources.packageOf(file);
    const name = owner?.name ?? sources.locate({ file, line: 0, column: 0 }).file;
    const text = `native addon ${name}${calls.length > 0 ? ` (${calls.map((call) => call.name).join(', ')})` : ''}`;
    // A package has a build for each platform, and a baseline must hold on all of them.
    const fingerprint = fingerprintOf('native', name.replace(/[-.](linux|darwin|win32|freebsd|android).*/, ''));
    return { text, steps: [{ kind: 'start' as const, text }], fingerprint, ...(owner && { package: owner }) };
  });
  const createdAt = sources.stack(called[0]?.calls[0].stack ?? []);
  const cause =
    called.length > 0
      ? 'The loop calls this native code. Look for a close() or free() that it needs, or for a newer release.'
      : addons.length > 0
        ? 'These addons are loaded. Look for a close() or free() that one needs, or for a newer release.'
        : "No addon is loaded, so it is Node's own. Look for a stream, zlib or crypto object that is never closed.";
  return {
    kind: 'growth',
    fingerprint: fingerprintOf('native', ...holders.map(({ fingerprint }) => fingerprint).sort()),
    title: 'native memory',
    count: 0,
    bytes: Math.round(bytesPerIteration * iterations),
    perIteration: { count: 0, bytes: significant(bytesPerIteration) },
    holders,
    ...(createdAt.length > 0 && { createdAt }),
    hint: `Memory outside the JavaScript heap grows, and no object holds it. ${cause}`,
  };
}
