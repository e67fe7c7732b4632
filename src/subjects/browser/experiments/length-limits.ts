// What the code that copies a growing array sets its length against. Any of it may be a limit, and none is known to be.
import { AGENT } from '../page-session.js';
import type { CallFrame, Pauses } from './pauses.js';

/** A reducer, below the frames of the draft that copies its state. */
const MAX_FRAMES = 8;
/** A number, or a name that may stand for one. */
const VALUE = String.raw`(\d[\d_e]*|[\p{ID_Start}$_][\p{ID_Continue}$.#]*)`;
const FORMS = [
  String.raw`\.length\s*(?:[<>]=?|[=!]==?|[-,])\s*${VALUE}`,
  String.raw`${VALUE}\s*(?:[<>]=?|[=!]==?|,)\s*[\p{ID_Continue}$.#]+\.length\b`,
  String.raw`\.splice\(\s*(?:0\s*,\s*|-)?${VALUE}\s*\)`,
].map((form) => new RegExp(form, 'gu'));

export async function readLengthLimits(pauses: Pauses, frames: CallFrame[]): Promise<void> {
  for (const frame of frames.slice(0, MAX_FRAMES)) {
    const source = await pauses.sourceOf(frame);
    const values = FORMS.flatMap((form) => Array.from(source.matchAll(form), ([, value]) => value));
    const calls = values
      .filter((value) => !value.endsWith('.length'))
      .map((value) => `${AGENT}.lab.copies.addLimit(${value})`);
    await pauses.evaluate(frame, calls);
  }
}
