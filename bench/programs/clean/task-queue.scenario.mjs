// A queue with limited concurrency.
import PQueue from 'p-queue';

const queue = new PQueue({ concurrency: 3 });

export default (_, i) => queue.addAll([1, 2, 3, 4].map((n) => async () => i + n));
