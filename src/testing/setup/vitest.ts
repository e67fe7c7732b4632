import { detectLeaks } from '../vitest.js';

export type {} from '../vitest.js';

detectLeaks();
