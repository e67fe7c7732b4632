import { holderTrend } from '../../src/verdict/holders.js';
import { judge } from '../../src/verdict/judge.js';
import { suspectsOf } from '../../src/verdict/sightings.js';

const short = (number) => Number(number.toPrecision(2));

/** The evidence on one line, for a failing test's message: the readings, the attributions and each suspect's trend. */
export function outline(evidence) {
  const { readings, attributions } = evidence;
  const { rule, coverage } = judge(evidence);
  const steps = readings.map(({ iteration, bytes, counts = {} }, at) => {
    const { suspects, rounds } = attributions.find(({ end }) => end === at) ?? {};
    const rates = suspects?.map(
      ({ id, rates, entryRate }) => `#${id} ${rates.map(short).join('/')}${entryRate ? '' : ' B'}`,
    );
    const sizes = Object.values(counts).join('|');
    return `${iteration}:${bytes - readings[0].bytes}${sizes && `(${sizes})`}${rates ? ` attributed over ${rounds} [${rates}]` : ''}`;
  });
  const trends = suspectsOf(evidence).map((suspect) => `#${suspect.id} ${holderTrend(suspect, evidence)}`);
  const reach = coverage ? `, reach 1/${coverage.rarest} and ${short(coverage.smallestBytes)} B` : '';
  return `${rule}${reach}. ${steps.join(' ')}; ${trends.join(', ')}`;
}
