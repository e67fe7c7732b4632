import { holderFingerprint, stableFile } from '../../result/fingerprint.js';
import type { Holder, Step } from '../../result/result.js';
import type { PageStart } from './page-starts.js';

/** By a holder's steps, which its copies share. */
const starts = new WeakMap<Step[], PageStart>();

/** A page's code is minified anew by each build, and served from any port. So its holders go by the source's names. */
export function asPageHolder(holder: Holder, start: PageStart | undefined): Holder {
  const { steps } = holder;
  if (start) starts.set(steps, start);
  const named = ({ location }: Step): string => stableFile(location?.file ?? '').replace(/^https?:\/\/[^/]+|\?.*/g, '');
  // All listeners of one event start alike, so it is the callback that tells one from another.
  const callback = start && steps.find(({ kind }) => kind === 'closure');
  const key = [start?.key ?? steps[0].text, named(steps[0]), callback?.text, callback && named(callback)].join(' ');
  return { ...holder, fingerprint: holderFingerprint(key, steps) };
}

/** How the browser holds a holder's first object, if that is the reference to remove. */
export function pageStartOf({ steps }: Holder): PageStart | undefined {
  return steps[0]?.remove ? starts.get(steps) : undefined;
}
