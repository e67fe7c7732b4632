// memoize keyed by a new object each time. Expect: cache
import _ from 'lodash';

const leaky = process.env.VARIANT !== 'fixed';

const describe = _.memoize((user) => `user ${user.role}`, leaky ? undefined : (user) => user.role);

export default (_context, i) => describe({ role: i % 5 });
