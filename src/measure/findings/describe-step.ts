import { formatAmount, formatBytes, formatCount, formatDuration } from '../../portable/quantities.js';
import type { Step } from '../../schedule/step.js';
import type { Evidence, Outcome, SuspectFacts } from '../../verdict/evidence.js';
import { holderTrend } from '../../verdict/holders.js';
import { lastOf } from '../../verdict/readings.js';
import { suspectsOf } from '../../verdict/sightings.js';

const METHODS = { series: 'three snapshots', single: 'one snapshot', excerpt: 'watching writes', samples: 'samples' };

const signed = (amount: number, format: (amount: number) => string): string =>
  (amount < 0 ? '−' : '+') + format(Math.abs(amount));

function describeSuspect({ id, label, entryRate, bytesPerIteration }: SuspectFacts): string {
  const entries = entryRate === undefined ? '' : `${formatCount(entryRate)} entries and `;
  return `#${id} ${label}, ${entries}${formatBytes(bytesPerIteration)} an iteration`;
}

function describeOutcome({ limit, tried, sign, unfinished }: Outcome): string {
  if (limit?.kind === 'expiry') return `expires in ${formatDuration(limit.lifetimeMs)}`;
  if (limit) return `${limit.kind === 'capacity' ? 'capped' : 'emptied'} at ${formatCount(limit.entries)}`;
  if (unfinished) return `not finished: ${unfinished}`;
  return sign ?? (tried ? 'no limit found' : 'not tested');
}

/** A step that has just been carried out, for `-v`: the rule that asked for it, and what it showed. */
export function describeStep(rule: string, step: Step, evidence: Evidence): string {
  const { readings, outcomes = {} } = evidence;
  const [before, reading] = [readings[readings.length - 2], lastOf(readings)];
  const suspects = suspectsOf(evidence);
  let shown: string[];
  if (step.do === 'test') shown = Object.entries(outcomes).map(([id, outcome]) => `#${id} ${describeOutcome(outcome)}`);
  else if (step.do !== 'run')
    shown = [
      `by ${METHODS[lastOf(evidence.attributions).method]}: ${formatAmount(suspects.length, 'suspect')}`,
      ...suspects.map(describeSuspect),
    ];
  else {
    const change = (name: string, from: number | undefined, to: number | undefined, format = formatBytes): string[] =>
      from === undefined || to === undefined || (from === to && name === 'resources')
        ? []
        : [`${name} ${signed(to - from, format)}`];
    shown = [
      ...change('memory', before.bytes, reading.bytes),
      ...change('native', before.nativeBytes, reading.nativeBytes),
      ...change('resources', before.resources, reading.resources, formatCount),
      ...suspects.map((suspect) => `#${suspect.id} ${holderTrend(suspect, evidence)}`),
    ];
  }
  return `${rule}, at ${formatCount(reading.iteration)}: ${shown.join('; ')}`;
}
