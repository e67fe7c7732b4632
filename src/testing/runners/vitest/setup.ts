import { detectLeaks } from './index.js';

export type {} from './index.js';

detectLeaks();
