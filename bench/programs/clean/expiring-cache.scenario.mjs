// Entries live for a second, and a timer sweeps them.
import NodeCache from 'node-cache';

export default {
  setup: () => new NodeCache({ stdTTL: 1, checkperiod: 0.2 }),
  run: (cache, i) => void cache.set(`token:${i}`, { i }),
  teardown: (cache) => cache.close(),
};
