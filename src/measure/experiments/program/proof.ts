// Lets a finding prove itself: the entries that a container gains under the seal are dropped, and memory is read again.
import { slotBytesOf } from '../../../analysis/growth/written-suspects.js';
import { type Setup, type Target, unbounded } from '../targets.js';

/** The run adds `entries` and `bytes` to each target, as far as that fits in `ms`, and proves nothing under `least`. */
const RUN = { entries: 20, bytes: 600e3, ms: 150, least: 4, longestMs: 1500 };

/** Call it last: a program may fail on a container that has lost entries behind its back. */
export async function dropGainedEntries({ trial, targets: all }: Setup): Promise<void> {
  const { msPerIteration } = trial.pacer;
  const rateOf = ({ named }: Target): number => named.facts.countRates[0] ?? 0;
  const targets = all.filter(
    (target) =>
      !target.outcome.limit &&
      !target.outcome.sign &&
      target.limits.size === 0 &&
      unbounded(target).length > 0 &&
      (RUN.least / rateOf(target)) * msPerIteration <= RUN.longestMs,
  );
  if (targets.length === 0) return;
  const wanted = targets.map((target) => {
    const ample = Math.max(RUN.entries / rateOf(target), RUN.bytes / target.named.facts.bytesPerIteration);
    return Math.max(RUN.least / rateOf(target), Math.min(ample, RUN.ms / msPerIteration));
  });
  const iterations = Math.ceil(Math.max(...wanted));
  await trial.lab('markEnds', targets.flatMap(unbounded));
  await trial.run(iterations);
  let before = await trial.collect();
  for (const target of targets) {
    const { growth, receivers, facts } = target.named;
    const nodes = receivers.filter((_, index) => target.containers.includes(target.at[index])).map(({ node }) => node);
    const entries = await trial.lab('dropGained', target.containers);
    if (entries < RUN.least) continue;
    const after = await trial.collect();
    // A table keeps its room when entries leave it.
    const slotBytes = nodes.reduce((sum, node) => sum + entries * slotBytesOf(growth.holders.graph, node), 0);
    const expectedBytes = (facts.bytesPerIteration * entries) / rateOf(target) - slotBytes;
    target.proof = { nodes, entries, freedBytes: before - after, expectedBytes, ...(await trial.lab('countDropped')) };
    before = after;
  }
}
