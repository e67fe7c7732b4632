import { detectLeaks } from '../jest.js';

export type {} from '../jest.js';

detectLeaks();
