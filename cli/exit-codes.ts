import type { Verdict } from '../src/result/result.js';

export const EXIT_CODES: Record<Verdict, number> = { clean: 0, leaking: 1, failed: 2, inconclusive: 3 };
