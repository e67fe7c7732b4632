import type { Rule } from '../clues.js';

export const performanceObserver: Rule = ({ steps: [start] }) =>
  start.location?.file === 'node:internal/perf/observe' &&
  start.text === 'kObservers' && {
    remedy: 'disconnect this observer',
    hint: 'Node keeps each PerformanceObserver until its disconnect() is called. Call that when the work ends, or make one for the process.',
  };
