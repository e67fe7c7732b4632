import { formatBytes } from '../../portable/quantities.js';
import { describePeakCause } from '../../report/peak-text.js';
import { combine } from '../../result/combine.js';
import { fingerprintOf } from '../../result/fingerprint.js';
import type { Leak, Peak, Result } from '../../result/result.js';

/** Adds the peak to a result, and a finding if it is above the user's limit. */
export function withPeak(result: Result, peak: Peak | undefined, maxBytes: number | undefined): Result {
  if (!peak || result.verdict === 'failed') return result;
  if (maxBytes === undefined || peak.residentBytes <= maxBytes) return { ...result, peak };
  const { residentBytes, allocatedAt, requests } = peak;
  const reason = `Resident memory peaked at ${formatBytes(residentBytes)}, above the limit of ${formatBytes(maxBytes)}.`;
  const finding: Leak = {
    kind: 'peak',
    fingerprint: fingerprintOf('peak'),
    title: 'peak of resident memory',
    count: 0,
    bytes: residentBytes,
    holders: [],
    ...(allocatedAt?.length && { allocatedAt }),
    ...(requests?.length === 1 && { trigger: { request: requests[0] } }),
    hint: [reason, ...describePeakCause(peak)].join('\n'),
  };
  return combine(
    { ...result, peak },
    { verdict: 'leaking', rule: 'the peak is above its limit', reason, leaks: [finding] },
  );
}
