import { formatBytes, formatCount } from '../../portable/quantities.js';
import type { Proof } from '../experiments/targets.js';

/** The compiler moves memory by up to this much while an experiment runs. */
const NOISE_BYTES = 150e3;
/** A suspect's rate is an estimate, which is within a third of the truth. */
const FREED_SHARE = 0.6;

/** Says whether the growth went with the dropped entries. Returns undefined if the experiment could not tell. */
export function describeProof(
  { entries, objects, alive, freedBytes, expectedBytes }: Proof,
  listsOthers: boolean,
): string | undefined {
  const dropping = `Dropping the ${formatCount(entries)} entries that it gained in a test run`;
  if (alive > objects / 2)
    return `${dropping} did not free them, so another holder remains${listsOthers ? ': remove every marked reference' : ''}.`;
  if (expectedBytes >= NOISE_BYTES && freedBytes >= expectedBytes * FREED_SHARE)
    return `${dropping} freed ${formatBytes(freedBytes)}, so the growth goes with this reference.`;
  if (freedBytes + NOISE_BYTES < expectedBytes * FREED_SHARE)
    return `${dropping} freed ${formatBytes(Math.max(0, freedBytes))} of about ${formatBytes(expectedBytes)}, so another holder keeps the rest.`;
  return objects > 0 ? `${dropping} freed them, so nothing else holds them.` : undefined;
}
