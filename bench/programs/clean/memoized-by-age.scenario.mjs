// A memoized function whose results live for a minute, each by a timer.
import memoize from 'memoizee';

const slugOf = memoize((title) => ({ slug: title.replaceAll(' ', '-') }), { primitive: true, maxAge: 60_000 });

export default { run: (_, i) => void slugOf(`post number ${i}`), teardown: () => slugOf.clear() };
