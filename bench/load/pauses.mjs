// Preloaded into a server: prints the longest time for which its event loop stood still, less V8's own collections.
import { PerformanceObserver } from 'node:perf_hooks';

const [stalls, collections] = [[], []];
new PerformanceObserver((list) => collections.push(...list.getEntries())).observe({ entryTypes: ['gc'] });
let last;
setInterval(() => {
  const now = performance.now();
  if (now - last > 8) stalls.push([last, now]);
  last = now;
}, 2).unref();

process.on('exit', () => {
  const inCollections = ([from, to]) =>
    collections.reduce((sum, { startTime, duration }) => sum + (startTime >= from && startTime < to ? duration : 0), 0);
  console.error(`longest pause ${Math.max(0, ...stalls.map((stall) => stall[1] - stall[0] - inCollections(stall)))}`);
});
