import type { Result } from './result.js';

export function withNotes(result: Result, notes: string[]): Result {
  return notes.length > 0 ? { ...result, notes: [...(result.notes ?? []), ...notes] } : result;
}
