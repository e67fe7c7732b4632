// Which namings a suspect was seen in, and for how long it has been followed since.
import type { Evidence, Method, Naming, SuspectFacts } from './evidence.js';
import { lastOf, recentLooks, spanOf } from './looks.js';
import type { Account } from './trend.js';

/** A suspect in one naming. */
interface Sighting {
  suspect: SuspectFacts;
  naming: Naming;
}

export const suspectsOf = ({ namings }: Evidence): SuspectFacts[] => namings.at(-1)?.suspects ?? [];

/** One snapshot or excerpt shows what is new, and proves nothing until its suspects have been followed. */
export const isOfOneGraph = (method: Method): boolean => method === 'single' || method === 'excerpt';

export const unitOf = ({ entryRate }: SuspectFacts): Account['unit'] => (entryRate === undefined ? 'bytes' : 'entries');

/** The suspect in the last naming, preceded by the same suspect in the naming before, if it was in that too. */
export function sightingsOf(suspect: SuspectFacts, { namings }: Evidence): Sighting[] {
  const [before, naming] = [namings.at(-2), lastOf(namings)];
  const earlier = before?.suspects.find(({ keys }) => keys.some((key) => suspect.keys.includes(key)));
  const isAlike = before && earlier && before.method === naming.method && unitOf(earlier) === unitOf(suspect);
  return [...(isAlike ? [{ suspect: earlier, naming: before }] : []), { suspect, naming }];
}

export const isRepeated = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  sightingsOf(suspect, evidence).length > 1;

/** Whether the series of snapshots before the last did not have it. Each series finds some work in progress by chance. */
export const isNewcomer = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  evidence.namings.at(-2)?.method === 'series' && !suspect.resource && !isRepeated(suspect, evidence);

/** Whether the looks after the last naming span as many iterations as it did, and so are a second measurement. */
export function isFollowed(evidence: Evidence): boolean {
  const [first, second] = lastOf(evidence.namings).rounds;
  return spanOf(recentLooks(evidence)) >= first + second;
}
