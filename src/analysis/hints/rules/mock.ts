import type { Rule } from '../clues.js';

export const mock: Rule = ({ text }) =>
  /mock|spy/i.test(text) &&
  /\.(calls|results|contexts|instances|settledResults|lastCall)\b|mocks/i.test(text) &&
  'A mock has recorded the calls it got. Clear them with mockClear() or mock.resetCalls(), or turn on the clearMocks option.';
