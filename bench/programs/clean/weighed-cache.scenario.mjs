// A cache that is limited by the size of its values, and not by their number.
import { LRUCache } from 'lru-cache';

const pages = new LRUCache({ maxSize: 20_000_000, sizeCalculation: (page) => page.length });

export default (_, i) => void pages.set(`/page/${i}`, Buffer.alloc(300, i).toString('hex'));
