// An ES module imported under a new URL each time. Expect: loadCache
const leaky = process.env.VARIANT !== 'fixed';
export default (_, i) => import(`data:text/javascript,export default ${leaky ? i : 0}`);
