// An LRU cache that takes longer to fill than a scan's first rounds.
import { LRUCache } from 'lru-cache';

const profiles = new LRUCache({ max: 100_000 });

export default (_, i) => void profiles.set(`profile:${i}`, { id: i, name: `user ${i}` });
