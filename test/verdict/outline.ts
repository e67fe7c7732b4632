import { holderTrend } from '../../src/verdict/holders.js';
import { judge } from '../../src/verdict/judge.js';
import { suspectsOf } from '../../src/verdict/sightings.js';

const short = (number) => Number(number.toPrecision(2));

/** Evidence on one line, for the message of a test that fails: the looks, the namings, and the trend of each suspect. */
export function outline(evidence) {
  const { looks, namings } = evidence;
  const { rule, level } = judge(evidence);
  const steps = looks.map(({ iteration, bytes, counts = {} }, at) => {
    const { suspects, rounds } = namings.find(({ look }) => look === at) ?? {};
    const rates = suspects?.map(
      ({ id, rates, entryRate }) => `#${id} ${rates.map(short).join('/')}${entryRate ? '' : ' B'}`,
    );
    const sizes = Object.values(counts).join('|');
    return `${iteration}:${bytes - looks[0].bytes}${sizes && `(${sizes})`}${rates ? ` named over ${rounds} [${rates}]` : ''}`;
  });
  const trends = suspectsOf(evidence).map((suspect) => `#${suspect.id} ${holderTrend(suspect, evidence)}`);
  const reach = level ? `, reach 1/${level.rarest} and ${short(level.smallestBytes)} B` : '';
  return `${rule}${reach}. ${steps.join(' ')}; ${trends.join(', ')}`;
}
