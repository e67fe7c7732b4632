// Which attributions a suspect was seen in, and for how long it has been followed since.
import type { Attribution, Evidence, Method, SuspectFacts } from './evidence.js';
import { lastOf, recentReadings, spanOf } from './readings.js';
import type { Account } from './trend.js';

interface Sighting {
  suspect: SuspectFacts;
  attribution: Attribution;
}

export const suspectsOf = ({ attributions }: Evidence): SuspectFacts[] => attributions.at(-1)?.suspects ?? [];

/** One snapshot or excerpt only shows what is new, and proves nothing until its suspects have been followed. */
export const isOfOneGraph = (method: Method): boolean => method === 'single' || method === 'excerpt';

export const unitOf = ({ entryRate }: SuspectFacts): Account['unit'] => (entryRate === undefined ? 'bytes' : 'entries');

/** The suspect in the last attribution, preceded by the same suspect in the one before, if it was found there too. */
export function sightingsOf(suspect: SuspectFacts, { attributions }: Evidence): Sighting[] {
  const [before, attribution] = [attributions.at(-2), lastOf(attributions)];
  const earlier = before?.suspects.find(({ keys }) => keys.some((key) => suspect.keys.includes(key)));
  const isAlike = before && earlier && before.method === attribution.method && unitOf(earlier) === unitOf(suspect);
  return [...(isAlike ? [{ suspect: earlier, attribution: before }] : []), { suspect, attribution }];
}

export const isRepeated = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  sightingsOf(suspect, evidence).length > 1;

/** Whether the previous series did not find this suspect. Each series catches some work in progress by chance. */
export const isNewcomer = (suspect: SuspectFacts, evidence: Evidence): boolean =>
  evidence.attributions.at(-2)?.method === 'series' && !suspect.resource && !isRepeated(suspect, evidence);

/** Whether the readings since the last attribution span as many iterations as it did, making a second measurement. */
export function isFollowed(evidence: Evidence): boolean {
  const [first, second] = lastOf(evidence.attributions).rounds;
  return spanOf(recentReadings(evidence)) >= first + second;
}
