import { holderFingerprint, stableFile } from '../../result/fingerprint.js';
import type { Holder, Step } from '../../result/result.js';
import type { PageStart } from './page-starts.js';

/** The keys are holders' steps, because copies of a holder share them. */
const starts = new WeakMap<Step[], PageStart>();

/** Fingerprints a page's holder by its source names, since minified names change with each build and ports vary. */
export function asPageHolder(holder: Holder, start: PageStart | undefined): Holder {
  const { steps } = holder;
  if (start) starts.set(steps, start);
  const named = ({ location }: Step): string => stableFile(location?.file ?? '').replace(/^https?:\/\/[^/]+|\?.*/g, '');
  // All listeners of one event have the same start, so the callback is what tells them apart.
  const callback = start && steps.find(({ kind }) => kind === 'closure');
  const key = [start?.key ?? steps[0].text, named(steps[0]), callback?.text, callback && named(callback)].join(' ');
  return { ...holder, fingerprint: holderFingerprint(key, steps) };
}

/** How the browser holds a holder's first object, if that is the reference to remove. */
export function pageStartOf({ steps }: Holder): PageStart | undefined {
  return steps[0]?.remove ? starts.get(steps) : undefined;
}
