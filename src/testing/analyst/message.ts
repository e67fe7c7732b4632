import { formatResult } from '../../report/text.js';
import type { Result } from '../../result/result.js';
import type { Sources } from '../../sources/sources.js';
import type { Outcome } from '../leak-error.js';

/** This fits three or four findings with their code frames, which is about one screen. */
const MAX_MESSAGE_LENGTH = 4000;

export function toOutcome(result: Result, sources: Sources): Outcome {
  const readSource = (file: string) => sources.text(file);
  return { result, message: formatResult(result, { color: false, readSource, maxLength: MAX_MESSAGE_LENGTH }) };
}
