// A cache that holds up to twice its size before it drops a generation.
import QuickLRU from 'quick-lru';

const cache = new QuickLRU({ maxSize: 5000 });

export default (_, i) => void cache.set(`user:${i}`, { id: i, tags: ['a', 'b'] });
