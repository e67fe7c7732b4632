// Turns a suspect into the finding of a report.
import { hintFor } from '../../analysis/hints/hints.js';
import { withCausesInSource } from '../../analysis/hints/source-causes.js';
import { libraryLineOf, resourceLeak } from '../../analysis/inventory/resource-leaks.js';
import { fingerprintOf, leakFingerprint } from '../../result/fingerprint.js';
import type { Leak } from '../../result/result.js';
import { significant } from '../../result/significant.js';
import type { Sources } from '../../sources/sources.js';
import type { LeakhoundContainerAccount } from '../accounts/containers.js';
import type { Suspect } from '../accounts/suspects.js';
import { writtenHolder } from './written-holder.js';
import { type WrittenLimit, writtenLimit } from './written-limit.js';

export interface Described {
  leak: Leak;
  limit?: WrittenLimit;
}

const UNNAMED = {
  heap: {
    title: 'heap memory',
    hint: 'The heap keeps rising, and no Map, Set, array or list of listeners was seen to grow. `leakhound run` or `attach` can also name a dictionary, a chain or a string.',
  },
  resident: {
    title: 'resident memory',
    hint: 'Resident memory keeps rising while the heap of the main thread is level.',
  },
  resources: {
    title: 'open handles',
    hint: 'The number of open handles and descriptors keeps rising, and no line was seen to open them.',
  },
};

function describeContainer(account: LeakhoundContainerAccount, sources: Sources): Described {
  const { stack, title } = account;
  const outsideNode = stack
    .filter(({ file }) => !file.startsWith('node:'))
    .map((frame) => sources.locateReadable(frame));
  const [place = stack[0]] = outsideNode;
  const holder = writtenHolder(account, place, sources);
  const isListener = holder.steps.some(({ text }) => text === '._events' || text === '[kEvents]');
  const className = holder.steps[holder.steps.length - 1].className ?? title;
  const [addedAt, libraryLine, hint] = [sources.stack(stack), libraryLineOf(stack, sources), hintFor(holder)];
  const leak: Leak = {
    kind: 'growth',
    fingerprint: leakFingerprint(className, [holder]),
    title: isListener ? title.replace(/^function/, 'listener') : title,
    className,
    count: 0,
    bytes: 0,
    holders: [holder],
    ...(addedAt.length > 0 && { addedAt }),
    ...(libraryLine && { libraryLine }),
    ...(hint && { hint }),
  };
  const name = holder.steps.findLast(({ kind }) => kind !== 'element')?.text.replace(/^\./, '') ?? '';
  const limit = isListener ? undefined : outsideNode.length > 0 ? writtenLimit(outsideNode, name, sources) : {};
  return { leak: withCausesInSource(leak, sources), limit };
}

export function describe(suspect: Suspect, sources: Sources): Described {
  if (suspect.kind === 'container') return describeContainer(suspect.account, sources);
  if (suspect.kind === 'resources' && suspect.account)
    return { leak: withCausesInSource(resourceLeak(suspect.account.tally, sources), sources) };
  const { title, hint } = UNNAMED[suspect.kind];
  const kind = suspect.kind === 'resources' ? 'resource' : 'growth';
  return { leak: { kind, fingerprint: fingerprintOf('watch', title), title, count: 0, bytes: 0, holders: [], hint } };
}

/** Brings a finding's figures up to date. Rates are per second, which is the unit of the watch's result. */
export function withFigures(leak: Leak, suspect: Suspect): Leak {
  const { gain, rate, seconds } = suspect.series;
  if (suspect.kind === 'heap' || suspect.kind === 'resident')
    return { ...leak, bytes: Math.round(gain), perIteration: { count: 0, bytes: significant(rate) } };
  // Intervals are seen only during bursts, so their number is worked out from their rate.
  const sampled =
    suspect.kind === 'resources' && suspect.account?.counts === suspect.series ? suspect.account : undefined;
  const count = sampled ? sampled.perSecond * seconds : gain;
  return {
    ...leak,
    count: Math.round(count),
    perIteration: { count: significant(sampled?.perSecond ?? rate), bytes: 0 },
  };
}
