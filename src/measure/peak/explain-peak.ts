// Runs the load without our collections to see how high memory really goes, and then finds what is alive at that height.
import type { Frame } from '../../portable/frame.js';
import { groupBy } from '../../portable/group-by.js';
import type { Peak } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import { now } from '../../runtime/event-loop.js';
import { type Allocations, isProgramFrame } from '../../runtime/memory/allocations.js';
import type { Sources } from '../../sources/sources.js';
import type { Loop } from '../loop.js';

/** V8 lets more garbage pile up the longer a heavy load goes on, so a high peak that has a limit gets a long run. */
const RUN_MS = { usual: 2000, high: 10_000, profiled: 3000, batchShare: 0.4 };
const FIRST_BATCH = 16;
/** A run ends when the heap has this share of its limit, since the program is not to be killed for the figure. */
const SAFE_SHARE = 0.6;
/** Live objects of this share of a peak can account for it, with their garbage. */
const RECURRING_SHARE = 0.1;
const SITES = { most: 5, leastShare: 0.03 };

async function runOn({ pacer }: Loop, ms: number): Promise<void> {
  const end = now() + ms;
  for (let size = FIRST_BATCH; now() < end; size *= 4) {
    pacer.throwIfInterrupted();
    await pacer.advance(Math.min(size, 1e9), Math.min(ms * RUN_MS.batchShare, end - now()));
    const { heapBytes, externalBytes, heapLimitBytes } = (await pacer.subject.glance?.()) ?? pacer.collected;
    if (heapBytes > heapLimitBytes * SAFE_SHARE || pacer.availableBytes < heapBytes + externalBytes) break;
  }
}

/** The user's functions that allocated most, each with what it had a package or Node allocate. */
function sitesOf({ stacks }: Allocations, sources: Sources): (Frame & { bytes: number })[] {
  const placed = stacks.flatMap(({ stack, samples }) => {
    const [frame] = sources.stack(stack.filter(isProgramFrame));
    return frame ? { frame, bytes: samples.reduce((sum, { bytes }) => sum + bytes, 0) } : [];
  });
  const total = placed.reduce((sum, { bytes }) => sum + bytes, 0);
  return Array.from(groupBy(placed, ({ frame }) => JSON.stringify(frame)).values(), (group) => ({
    ...group[0].frame,
    bytes: significant(group.reduce((sum, { bytes }) => sum + bytes, 0)),
  }))
    .filter(({ bytes }) => bytes >= total * SITES.leastShare)
    .sort((a, b) => b.bytes - a.bytes)
    .slice(0, SITES.most);
}

/** Resolves to the peak, with its cause if it is high or above the limit. It runs more real iterations only then. */
export async function explainPeak(loop: Loop): Promise<Peak | undefined> {
  const { pacer, options } = loop;
  const { subject, peakMeter } = pacer;
  const { maxPeakBytes } = options;
  const isNotable = (): boolean => peakMeter.isAbove(maxPeakBytes) || peakMeter.peak?.isHigh === true;
  const isFixed = options.iterations !== undefined || options.durationMs !== undefined;
  const isWanted = maxPeakBytes !== undefined || (isNotable() && !isFixed && !peakMeter.peak?.isFromStart);
  if (!isWanted || !peakMeter.peak || !subject.watchPeak || loop.tested?.disturbed || options.enclosure?.stuck)
    return peakMeter.peak;
  // A leak that has used up the program's allowance would go on growing.
  if (pacer.load >= 1 && !peakMeter.isAbove(maxPeakBytes)) return peakMeter.peak;
  loop.report('measuring');
  await pacer.rest();
  await pacer.countingPeak(() =>
    runOn(loop, maxPeakBytes !== undefined && peakMeter.peak?.isHigh ? RUN_MS.high : RUN_MS.usual).then(() =>
      pacer.rest(),
    ),
  );
  if (!isNotable() || !options.allowed?.writes) return peakMeter.peak;

  await subject.watchPeak();
  await runOn(loop, RUN_MS.profiled).catch((error: unknown) =>
    subject.explainPeak?.([]).then(() => Promise.reject(error)),
  );
  const explained = await subject.explainPeak?.(options.knownRoutes ?? []);
  peakMeter.noteHeap(explained?.heapBytes ?? 0);
  const allocatedAt = explained?.allocations ? sitesOf(explained.allocations, await loop.attributor.readSources()) : [];
  const { isFromStart, ...peak } = peakMeter.peak;
  // A program that runs by itself may have reached its peak before the first reading, and reach it again and again.
  const recurs = (allocatedAt[0]?.bytes ?? 0) >= (peak.residentBytes - peak.restingBytes) * RECURRING_SHARE;
  if (isFromStart && !recurs) return peakMeter.peak;
  return { ...peak, allocatedAt, ...(explained?.requests.length && { requests: explained.requests }) };
}
