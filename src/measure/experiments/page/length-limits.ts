// Finds the numbers that the code which copies a growing array compares its length with. Any of them may be a limit.
import {
  type CallFrame,
  type Dialogue,
  evaluateOn,
  type LeakhoundFrameReader,
} from '../../../runtime/experiments/frame-reader.js';
import { PAUSE_LISTENER } from '../../../runtime/experiments/surroundings.js';

/** This many frames reach a reducer below the frames of the draft that copies its state. */
const MAX_FRAMES = 8;
/** A number, or a name that may stand for one. */
const VALUE = String.raw`(\d[\d_e]*|[\p{ID_Start}$_][\p{ID_Continue}$.#]*)`;
const FORMS = [
  String.raw`\.length\s*(?:[<>]=?|[=!]==?|[-,])\s*${VALUE}`,
  String.raw`${VALUE}\s*(?:[<>]=?|[=!]==?|,)\s*[\p{ID_Continue}$.#]+\.length\b`,
  String.raw`\.splice\(\s*(?:0\s*,\s*|-)?${VALUE}\s*\)`,
].map((form) => new RegExp(form, 'gu'));

export function* readLengthLimits(reader: LeakhoundFrameReader, frames: CallFrame[]): Dialogue {
  for (const frame of frames.slice(0, MAX_FRAMES)) {
    const source = yield* reader.sourceAround(frame);
    const values = FORMS.flatMap((form) => Array.from(source.matchAll(form), ([, value]) => value));
    yield values
      .filter((value) => !value.endsWith('.length'))
      .map((value) => evaluateOn(frame, `${PAUSE_LISTENER}(${value})`));
  }
}
