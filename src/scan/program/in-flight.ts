import type { Measurement, Suspect } from '../../analysis/suspects.js';
import { SHORT_TIMER_MS } from '../settle.js';

/** Of a leak's nodes about half were there a snapshot earlier. Of work in progress, only the odd one on an idle socket. */
const LASTING_SHARE = 0.05;
/** A string or an array that grows is replaced as a whole too, but it is only a few nodes. */
const FEW_NODES = 8;
/** State that is copied as it grows has nothing lasting either. Past this gain it stays a suspect, for a second look. */
const LARGE_GAIN_BYTES = 1e6;

/**
 * Whether a suspect is only the work that was under way at each snapshot. A process that serves others is never at
 * rest, and by chance it is often busier at each snapshot than at the one before. None of that work outlasts a round.
 */
export function isInFlight({ basis, bytes, members, resources }: Suspect, series: readonly Measurement[]): boolean {
  if (basis === 'resources')
    return resources.every(({ type, delayMs = 0 }) => type === 'timeout' && delayMs <= SHORT_TIMER_MS);
  if (bytes[bytes.length - 1] - bytes[0] >= LARGE_GAIN_BYTES) return false;
  if (basis === 'bytes' && members.length < FEW_NODES) return false;
  const [{ graph: earlier }, { graph: last }] = series.slice(-2);
  const lasting = members.filter((node) => {
    const twin = earlier.nodeById(last.id(node));
    // An object allocated where a dead one lay inherits its id.
    return twin !== undefined && earlier.name(twin) === last.name(node);
  });
  return lasting.length < members.length * LASTING_SHARE;
}
