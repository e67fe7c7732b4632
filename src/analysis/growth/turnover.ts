import type { Measurement, Suspect } from './suspects.js';

/** About half of a leak's nodes were there a snapshot earlier, but hardly any nodes of work in progress were. */
const LASTING_SHARE = 0.05;

/** A string or an array that grows is replaced as a whole too, but it is only a few nodes. */
const FEW_NODES = 8;

/** Whether a suspect is made of entries that could go one by one, and is not just one value. */
export const hasEntries = ({ basis, members }: Suspect): boolean =>
  basis === 'objects' || (basis === 'bytes' && members.length >= FEW_NODES);

/** Whether nearly all that a suspect holds has come since the last snapshot but one. */
export function hasTurnedOver({ members }: Suspect, series: readonly Measurement[]): boolean {
  const [{ graph: earlier }, { graph: last }] = series.slice(-2);
  const lasting = members.filter((node) => {
    const twin = earlier.nodeById(last.id(node));
    // An object allocated where a dead one lay inherits its id.
    return twin !== undefined && earlier.name(twin) === last.name(node);
  });
  return lasting.length < members.length * LASTING_SHARE;
}
