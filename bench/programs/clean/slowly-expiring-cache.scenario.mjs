// Entries live for five minutes, far longer than a scan.
import NodeCache from 'node-cache';

export default {
  setup: () => new NodeCache({ stdTTL: 300, checkperiod: 60 }),
  run: (cache, i) => void cache.set(`rate:${i}`, { cents: i }),
  teardown: (cache) => cache.close(),
};
