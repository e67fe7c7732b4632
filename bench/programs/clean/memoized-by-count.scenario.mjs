// A memoized function that keeps its latest 20,000 results.
import memoize from 'memoizee';

const slugOf = memoize((title) => ({ slug: title.replaceAll(' ', '-') }), { primitive: true, max: 20_000 });

export default (_, i) => void slugOf(`post number ${i}`);
